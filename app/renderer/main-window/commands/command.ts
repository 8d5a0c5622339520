export interface Command {
  /** A key of the catalogue, with its namespace. */
  label: string;
  /** Always enabled when absent. Read when a menu opens. */
  enabled?(): boolean;
  /** A failure is shown to the user. */
  run(): unknown;
}

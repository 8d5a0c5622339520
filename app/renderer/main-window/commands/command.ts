/** Its words are under its own name in the main window's catalogue. */
export interface Command {
  /** Always enabled when absent. Read when a menu opens. */
  enabled?(): boolean;
  /** A failure is shown to the user. */
  run(): unknown;
}

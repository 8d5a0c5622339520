/** The folder at the top of a backup that holds its record, and the dated folders with what was deleted or replaced. */
export const HISTORY_FOLDER = 'Coffer Backup History';

/** A dated folder goes when it is older than KEPT_DAYS, unless it is among the newest KEPT_FOLDERS. */
export const KEPT_DAYS = 90;
export const KEPT_FOLDERS = 10;

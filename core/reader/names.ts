// Names that are safe to show and to save, whatever a volume holds.

/** Control characters, and those that turn text around so that "fdp.exe" reads as "exe.pdf". */
const DECEPTIVE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)/i;

/** The name with a visible mark in place of each character that could disguise it. */
export const shownName = (name: string): string => name.replace(DECEPTIVE, '\ufffd');

/** A name that every system can store, and that none takes for a path, a stream or a device. */
export function portableName(name: string): string {
  const allowed = name.replace(DECEPTIVE, '_').replace(/["*/:<>?\\|]|[. ]$/g, '_');
  return allowed === '' || WINDOWS_DEVICE.test(allowed) ? `_${allowed}` : allowed;
}

/** Hands out the names of one folder, so that no file replaces another on a system that ignores case or composition. */
export class UniqueNames {
  private readonly taken = new Set<string>();

  take(name: string): string {
    const wanted = portableName(name);
    const dot = wanted.lastIndexOf('.') > 0 ? wanted.lastIndexOf('.') : wanted.length;
    const keyOf = (text: string): string => text.normalize().toLowerCase();
    let unique = wanted;
    for (let copy = 2; this.taken.has(keyOf(unique)); copy++) {
      unique = `${wanted.slice(0, dot)} (${copy})${wanted.slice(dot)}`;
    }
    this.taken.add(keyOf(unique));
    return unique;
  }
}

// Tells a machine from two innocent twins. Nothing is ignored unless the twins themselves differ in it.

/** Lines of text, by the place on a machine where they were found. */
export type Observations = Map<string, string[]>;

const WORD = /[a-z0-9]+/gi;

/**
 * Returns a function that gives the shape of a line. In that, each number is `#`, and each letter is `*` in a word that
 * the twins do not share, such as an identifier or the name of a temporary file.
 */
export function shapeLearnedFrom(one: string[], other: string[]): (line: string) => string {
  const [ours, theirs] = [one, other].map((lines) => new Set(lines.flatMap((line) => line.match(WORD) ?? [])));
  return (line) =>
    line.replace(WORD, (word) => {
      // A part of a UUID may happen to be all digits.
      if (/^([0-9a-f]{4}){1,3}$/i.test(word) || /^\d+$/.test(word)) return '#';
      return ours.has(word) && theirs.has(word) ? word : '*'.repeat(word.length);
    });
}

/** Lists the lines that only the suspect has, with `+`, and those that only it lacks, with `-`. */
function unusualLines(suspect: string[], one: string[], other: string[]): string[] {
  const [inSuspect, inOne, inOther] = [suspect, one, other].map((lines) => new Set(lines));
  const shapeOf = shapeLearnedFrom(one, other);
  const varying = new Set([...one, ...other].filter((line) => inOne.has(line) !== inOther.has(line)).map(shapeOf));
  const isSteady = (line: string): boolean => !varying.has(shapeOf(line));
  const added = [...inSuspect].filter((line) => !inOne.has(line) && !inOther.has(line) && isSteady(line));
  const lacking = [...inOne].filter((line) => inOther.has(line) && !inSuspect.has(line) && isSteady(line));

  // A line that varies still has to be there.
  const [suspectShapes, otherShapes] = [suspect, other].map((lines) => new Set(lines.map(shapeOf)));
  const lackingShapes = [...varying].filter(
    (shape) => !suspectShapes.has(shape) && otherShapes.has(shape) && one.some((line) => shapeOf(line) === shape),
  );
  return [...added.map((line) => `+${line}`), ...[...lacking, ...lackingShapes].map((line) => `-${line}`)];
}

/** Lists whatever sets `suspect` apart from both twins, in a way in which they do not differ from each other. */
export function telltales(suspect: Observations, one: Observations, other: Observations): string[] {
  return [...new Set([...suspect.keys(), ...one.keys()])].flatMap((place) => {
    const [ours, first, second] = [suspect, one, other].map((machine) => machine.get(place) ?? []);
    return unusualLines(ours, first, second).map((line) => `${place}: ${line}`);
  });
}

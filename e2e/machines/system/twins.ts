// Tells a machine from two innocent twins, by lines of text. A line is ignored only if the twins differ in one like it.

/** Lines of text, by the place on a machine where they were found. */
export type Observations = Map<string, string[]>;

const WORD = /[a-z0-9]+/gi;
/** A part of a UUID, or a number with its unit. */
const NUMBER = /^(?:(?:[0-9a-f]{4})+|\d\w*)$/i;
/** The kernel numbers these in the order in which they turn up. */
const DEVICE = /^(input|event|mem)\d+$/;

/**
 * Returns a function that gives the shape of a line, by which two lines are alike. In it each run of numbers is `#`. A
 * word that the twins do not share, such as the name of a temporary file, has `*` for each letter.
 */
export function shapeLearnedFrom(one: string[], other: string[]): (line: string) => string {
  const [ours, theirs] = [one, other].map((lines) => new Set(lines.flatMap((line) => line.match(WORD) ?? [])));
  function shapeOfWord(word: string): string {
    const isShared = ours.has(word) && theirs.has(word);
    if (NUMBER.test(word)) return '#';
    if (DEVICE.test(word)) return word.replace(/\d+/, '#');
    return isShared ? word : '*'.repeat(word.length);
  }
  return (line) => line.replace(WORD, shapeOfWord).replace(/#([ .]#)+/g, '#');
}

/** Lists the lines that only the suspect has, with `+`, and those that only it lacks, with `-`. */
function unusualLines(suspect: string[], one: string[], other: string[]): string[] {
  const [inSuspect, inOne, inOther] = [suspect, one, other].map((lines) => new Set(lines));
  const shapeOf = shapeLearnedFrom(one, other);
  const varying = new Set([...one, ...other].filter((line) => inOne.has(line) !== inOther.has(line)).map(shapeOf));
  const isSteady = (line: string): boolean => !varying.has(shapeOf(line));
  const added = [...inSuspect].filter((line) => !inOne.has(line) && !inOther.has(line) && isSteady(line));
  const lacking = [...inOne].filter((line) => inOther.has(line) && !inSuspect.has(line) && isSteady(line));

  // A line that varies still has to be there, if both twins have one like it.
  const [suspectShapes, ourShapes, theirShapes] = [suspect, one, other].map((lines) => new Set(lines.map(shapeOf)));
  const lackingShapes = [...varying].filter(
    (shape) => ourShapes.has(shape) && theirShapes.has(shape) && !suspectShapes.has(shape),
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

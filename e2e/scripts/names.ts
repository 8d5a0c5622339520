// The command under its other names.
import fs from 'node:fs';

/** Runs the command through a link called `name`. */
export function runAs(box, name, args, options) {
  fs.mkdirSync(box.path('links'), { recursive: true });
  if (!fs.existsSync(box.path('links', name))) fs.symlinkSync(box.command[1], box.path('links', name));
  return box.run(box.command[0], [box.path('links', name), ...args], options);
}

/** Pipes in the answer of each [question, answer], and adds the questions that were asked to the result. */
export async function runWithAnswers(box, name, args, exchanges) {
  const input = exchanges.map(([, answer]) => `${answer}\n`).join('');
  const result = await runAs(box, name, ['--text', ...args], { input });
  const [prompts, other] = name === 'veracrypt' ? [result.stdout, result.stderr] : [result.stderr, result.stdout];
  const questionsIn = (text) =>
    text
      .replaceAll(`${box.folder}/`, '/')
      .split('\n')
      .filter((line) => line.endsWith(' '))
      .map((line) => line.trim());
  return {
    ...result,
    asked: [...questionsIn(prompts), ...questionsIn(other).map((line) => `on the wrong stream: ${line}`)],
  };
}

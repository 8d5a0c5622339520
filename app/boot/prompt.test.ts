import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootLanguageOf } from './phrases';
import { bootPromptOn, PATIENCE_SECONDS } from './prompt';
import { plymouthScreen } from './screen';

/** A screen on which these answers are typed. With none left, the time runs out. */
function screenWith(...answers: string[]) {
  const shown: string[] = [];
  const limits: (number | undefined)[] = [];
  return {
    shown,
    limits,
    async ask(question, { seconds }) {
      shown.push(question);
      limits.push(seconds);
      return answers.length > 0 ? Buffer.from(answers.shift()!) : undefined;
    },
    canDraw: (text) => !/[а-я]/.test(text),
    say: (line) => shown.push(line),
  };
}

describe('the prompt', () => {
  it('gives up the pretest if nothing is typed', async () => {
    const screen = screenWith();
    const prompt = bootPromptOn(screen, undefined, {});
    expect([await prompt.password('pretest'), await prompt.chooseAfterPretest(false)]).toEqual([
      undefined,
      'unanswered',
    ]);
    expect(screen.limits).toEqual([PATIENCE_SECONDS]);
  });

  it.each([
    ['LANG="de_AT.UTF-8"\r\n', '/home wird verschlüsselt. P hält an.'],
    ['LANG=de_DE.UTF-8\nLC_MESSAGES=fr_FR.UTF-8\n', 'Chiffrement de /home. P met en pause.'],
    ['# LANG=de_DE\nLANG=ru_RU.UTF-8\n', 'Encrypting /home. Press P to pause.'],
    ['', 'Encrypting /home. Press P to pause.'],
  ])('takes its language from %j', (settings, expected) => {
    const screen = screenWith();
    bootPromptOn(screen, undefined, {}, bootLanguageOf(settings)).show('encrypting', '/home');
    expect(screen.shown).toEqual([expected]);
  });

  it('asks again after a mistyped word', async () => {
    expect(await bootPromptOn(screenWith('begni', ' Begin'), undefined, {}).chooseAfterPretest(true)).toBe('encrypt');
    expect(await bootPromptOn(screenWith('begin', ''), undefined, {}).chooseAfterPretest(false)).toBe('later');
  });

  it('uses a stored PIM, and asks for one after a wrong password', async () => {
    const prompt = bootPromptOn(screenWith('a', 'b', '9', 'c', ''), undefined, { asksPim: true, storedPim: 7 });
    expect(await prompt.password('unlock')).toMatchObject({ pim: 7 });
    prompt.show('wrong-password');
    expect(await prompt.password('unlock')).toMatchObject({ pim: 9 });
    expect(await prompt.password('unlock')).toMatchObject({ pim: 7 });
  });

  it('shows nothing when it is silent, and waits for ever', async () => {
    const screen = screenWith('a', '1');
    const prompt = bootPromptOn(screen, undefined, { isSilent: true, asksPim: true, prompt: 'Who?' });
    await prompt.password('unlock');
    prompt.show('wrong-password');
    expect([screen.shown.join(''), screen.limits]).toEqual(['', [undefined, undefined]]);
  });

  it('asks the usual question in place of one that the screen cannot draw', async () => {
    const screen = screenWith('a');
    await bootPromptOn(screen, undefined, { prompt: 'Кто там?' }).password('unlock');
    expect(screen.shown).toEqual(['Enter the password of this system:']);
  });
});

describe('Plymouth', () => {
  /** A program in its place, which notes its arguments and then runs `answering` for a question. */
  function standIn(answering: string, fallback = screenWith()) {
    const folder = fs.mkdtempSync(join(tmpdir(), 'coffer-plymouth-'));
    onTestFinished(() => fs.rmSync(folder, { recursive: true }));
    const program = join(folder, 'plymouth');
    const script = `#!/bin/sh\nprintf '%s\\0' "$*" >>"$0.calls"\n[ "$1" != ask-for-password ] || ${answering}\n`;
    fs.writeFileSync(program, script, { mode: 0o755 });
    const calls = () => fs.readFileSync(`${program}.calls`, 'utf8').split('\0').slice(0, -1);
    return { screen: plymouthScreen(program, fallback), calls };
  }

  it('is asked every question as a password, under the message before it', async () => {
    const { screen, calls } = standIn('printf begin');
    screen.say('Passed.');
    expect(String(await screen.ask('Type "begin":', { masked: false }))).toBe('begin');
    expect(calls().at(-1)).toBe('ask-for-password --prompt=Passed.\nType "begin"');
  });

  it('is sent no more than its protocol carries', async () => {
    const { screen, calls } = standIn('true');
    await screen.ask('я'.repeat(167), { masked: true });
    expect(calls()).toEqual([`ask-for-password --prompt=${'я'.repeat(127)}`]);
  });

  it('gives way to the console if it cannot ask', async () => {
    const { screen, calls } = standIn('exit 1', screenWith('secret'));
    expect(String(await screen.ask('Password:', { masked: true }))).toBe('secret');
    expect(calls().at(-1)).toBe('quit');
  });

  it('is not waited for beyond the time', async () => {
    expect(await standIn('exec sleep 60').screen.ask('Password:', { masked: true, seconds: 0.05 })).toBeUndefined();
  });
});

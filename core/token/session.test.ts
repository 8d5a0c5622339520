import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { detectTokenLibrary } from './detect';
import { TokenSession } from './session';
import { SOFTHSM_LIBRARY, softToken, TOKEN_PIN } from './testing/soft-token';

let folder, slot, askPin, session;
beforeEach(() => {
  folder = fs.mkdtempSync(join(tmpdir(), 'coffer-token-'));
  const token = softToken(folder);
  slot = token.slot;
  vi.stubEnv('SOFTHSM2_CONF', token.env.SOFTHSM2_CONF);
  askPin = vi.fn(async () => Buffer.from(TOKEN_PIN));
  session = new TokenSession(SOFTHSM_LIBRARY, askPin);
});
afterEach(() => {
  session.close();
  vi.unstubAllEnvs();
  fs.rmSync(folder, { recursive: true, maxRetries: 3 });
});

function file(name, contents) {
  fs.writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** A library whose entry point runs `body`. */
function brokenLibrary(body) {
  const source = file('broken.c', `#include <signal.h>\n#include <unistd.h>\nlong C_GetFunctionList() { ${body} }`);
  execFileSync('cc', ['-shared', '-fPIC', '-o', join(folder, 'broken.so'), source]);
  return join(folder, 'broken.so');
}

test('imports, lists, reads, exports and deletes with one PIN prompt, and wipes the PIN', async () => {
  const contents = randomBytes(300_000);
  const path = await session.import(slot, file('a.key', contents), 'schlüssel/1');
  expect(path).toBe(`token://slot/${slot}/file/schlüssel/1`);
  expect(await session.list()).toEqual([{ path, slot, token: 'Test token', name: 'schlüssel/1' }]);
  const reads = await Promise.all([session.read(path), session.read(path)]);
  expect(reads.map((read) => contents.equals(read))).toEqual([true, true]);
  await session.export(path, join(folder, 'out'));
  expect(fs.readFileSync(join(folder, 'out')).equals(contents)).toBe(true);
  expect(fs.statSync(join(folder, 'out')).mode & 0o777).toBe(0o600);
  await expect(session.export(path, join(folder, 'out'))).rejects.toThrow('file-protected');
  await expect(session.import(slot, file('b.key', 'other'), 'schlüssel/1')).rejects.toThrow('token-keyfile-exists');
  await session.delete(path);
  await expect(session.read(path)).rejects.toThrow('token-keyfile-not-found');
  expect(askPin.mock.calls).toEqual([[{ slot, label: 'Test token' }]]);
  expect((await askPin.mock.results[0].value).every((byte) => byte === 0)).toBe(true);
});

test('a keyfile that OpenSC stored is read, and a public object is ignored', async () => {
  const write = (label, ...flags) =>
    execFileSync(
      'pkcs11-tool',
      [
        ...['--module', SOFTHSM_LIBRARY, '--login', '--pin', TOKEN_PIN, '--type', 'data', '--label', label],
        ...['--write-object', file('in', `contents of ${label}`), ...flags],
      ],
      { stdio: 'pipe' },
    );
  write('private', '--private');
  write('public');
  const keyfiles = await session.list();
  expect(keyfiles.map(({ name }) => name)).toEqual(['private']);
  expect(Buffer.from(await session.read(keyfiles[0].path)).toString()).toBe('contents of private');
});

test('closing logs out; a wrong PIN is tried once and changes nothing', async () => {
  const path = await session.import(slot, file('a.key', 'secret'));
  session.close();
  askPin.mockResolvedValueOnce(Buffer.from('wrong'));
  await expect(session.delete(path)).rejects.toMatchObject({
    code: 'token-pin-wrong',
    details: { token: 'Test token' },
  });
  expect(askPin).toHaveBeenCalledTimes(2);
  askPin.mockResolvedValueOnce(undefined);
  await expect(session.list()).rejects.toThrow('cancelled');
  expect(await session.list()).toMatchObject([{ path }]);
});

test('bad requests are refused before any PIN prompt', async () => {
  await expect(session.read(`token://slot/${slot + 1}/file/a`)).rejects.toThrow('token-not-found');
  await expect(session.read('token://slot/x/file/a')).rejects.toThrow('token-path-invalid');
  await expect(session.import(slot, file('empty', ''))).rejects.toThrow('keyfile-empty');
  await expect(session.import(slot, folder)).rejects.toThrow('is-directory');
  await expect(session.import(slot, file('big', Buffer.alloc(2 ** 20 + 1)))).rejects.toThrow('token-keyfile-too-large');
  await expect(session.import(slot, file('a', 'a'), '')).rejects.toThrow('token-name-invalid');
  await expect(new TokenSession('', askPin).list()).rejects.toThrow('token-library-missing');
  await expect(new TokenSession(file('text.so', 'x'), askPin).list()).rejects.toThrow('token-library-failed');
  expect(askPin).not.toHaveBeenCalled();
});

/** SoftHSM behind a reader with a keypad, on which `typed` is entered. Like OpenSC, it passes on any PIN but null. */
function keypadLibrary(name, typed) {
  const source = `#include <dlfcn.h>
    #include <string.h>
    #include "pkcs11.h"
    static CK_FUNCTION_LIST own, *real;
    static CK_RV describe(CK_SLOT_ID slot, CK_TOKEN_INFO *info) {
      CK_RV result = real->C_GetTokenInfo(slot, info);
      info->flags |= CKF_PROTECTED_AUTHENTICATION_PATH;
      return result;
    }
    static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR *pin, CK_ULONG length) {
      if (pin) return real->C_Login(session, user, pin, length);
      return real->C_Login(session, user, (CK_UTF8CHAR *)"${typed}", strlen("${typed}"));
    }
    CK_RV C_GetFunctionList(CK_FUNCTION_LIST **list) {
      CK_RV result = ((CK_C_GetFunctionList)dlsym(dlopen("${SOFTHSM_LIBRARY}", RTLD_NOW), "C_GetFunctionList"))(&real);
      own = *real;
      own.C_GetTokenInfo = describe;
      own.C_Login = login;
      *list = &own;
      return result;
    }`;
  const headers = join(import.meta.dirname, '../../node_modules/pkcs11js/includes/pkcs11');
  execFileSync('cc', ['-shared', '-fPIC', `-I${headers}`, '-o', join(folder, name), file('keypad.c', source)]);
  return join(folder, name);
}

test("a reader's keypad takes the PIN, and nobody is asked for one", async () => {
  const right = new TokenSession(keypadLibrary('right.so', TOKEN_PIN), askPin);
  const path = await right.import(slot, file('a.key', 'secret'));
  expect(Buffer.from(await right.read(path)).toString()).toBe('secret');
  right.close();
  const wrong = new TokenSession(keypadLibrary('wrong.so', 'mistyped'), askPin);
  await expect(wrong.read(path)).rejects.toThrow('token-pin-wrong');
  wrong.close();
  expect(askPin).not.toHaveBeenCalled();
});

test('a library that crashes gives an error', async () => {
  const crashing = new TokenSession(brokenLibrary('raise(SIGKILL); return 0;'), askPin);
  await expect(crashing.list()).rejects.toMatchObject({ code: 'token-library-failed', details: { reason: 'SIGKILL' } });
});

test('a library that hangs gives an error, or is cancelled by closing', async () => {
  const library = brokenLibrary('for (;;) pause();');
  await expect(new TokenSession(library, askPin, 500).list()).rejects.toThrow('ETIMEDOUT');
  const hanging = new TokenSession(library, askPin);
  setTimeout(() => hanging.close(), 200);
  await expect(hanging.list()).rejects.toThrow('cancelled');
});

test('detection prefers the library that sees a token', async () => {
  expect(await detectTokenLibrary()).toMatch(/libsofthsm2\.so$/);
});

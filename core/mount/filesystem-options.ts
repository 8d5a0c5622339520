// Translates mount options, as mount(8) and fstab accept them, into the options that a filesystem driver accepts.
import { CofferError } from '../base/errors';
import { actingUser } from '../os/accounts';
import { tryProgram } from '../os/programs';

/**
 * The options that are dropped: those meant for mount(8) or systemd, and those that only spell out a kernel default.
 */
const PASSED_OVER =
  /^(x-.*|X-mount\.mkdir(=.*)?|comment=.*|(no)?auto|nofail|_netdev|(no)?users?|user=.*|(no)?owner|(no)?group|(dir)?atime|no(rel|strict)atime|nolazytime|noiversion|(no)?mand|symfollow|silent|loud)$/;
/** F2FS has a `mode` that is no number. */
const BAD_MASK = /^(?!mode=(adaptive|lfs)$)([ufd]mask|d?mode)(?!=0*[0-7]{1,3}$)(=|$)/;
const DATABASES = { uid: 'passwd', gid: 'group' };

async function numbered(option: string): Promise<string> {
  const match = /^(uid|gid)=(?!\d+$)(.*)$/s.exec(option);
  if (!match) return option;
  const kind = match[1] as 'uid' | 'gid';
  const name = match[2];
  if (name === `user${kind}`) return `${kind}=${actingUser()[kind]}`;
  const { status, stdout } = await tryProgram('getent', [DATABASES[kind], '--', name]);
  if (status !== 0) throw new CofferError('owner-unknown', { option });
  return `${kind}=${stdout.split(':')[2]}`;
}

/**
 * Turns the user's mount options into those for the driver, with users and groups as numbers. Throws 'option-refused'
 * for a malformed mask or mode, and 'owner-unknown' for a user or group that does not exist.
 */
export async function driverOptions(text = ''): Promise<string> {
  const options = text.split(',').filter((option) => option && !PASSED_OVER.test(option));
  const badMask = options.find((option) => BAD_MASK.test(option));
  if (badMask) throw new CofferError('option-refused', { option: badMask });
  return (await Promise.all(options.map(numbered))).join(',');
}

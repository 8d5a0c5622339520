// From what mount(8) and fstab take to what a driver does.
import { CofferError } from '../base/errors';
import { actingUser } from '../os/accounts';
import { tryProgram } from '../os/programs';

/** For mount(8) and systemd, or the kernel's default spelled out. */
const PASSED_OVER =
  /^(x-.*|X-mount\.mkdir(=.*)?|comment=.*|(no)?auto|nofail|_netdev|(no)?users?|user=.*|(no)?owner|(no)?group|(dir)?atime|no(rel|strict)atime|nolazytime|silent|loud)$/;
const DATABASES = { uid: 'passwd', gid: 'group' };

async function numbered(option: string): Promise<string> {
  const match = /^(uid|gid)=(?!\d+$)(.*)$/s.exec(option);
  if (!match) return option;
  const kind = match[1] as 'uid' | 'gid';
  const name = match[2];
  if (name === `user${kind}`) return `${kind}=${actingUser()[kind]}`;
  const { status, output } = await tryProgram('getent', [DATABASES[kind], '--', name]);
  if (status !== 0) throw new CofferError('owner-unknown', { option });
  return `${kind}=${output.split(':')[2]}`;
}

/**
 * Turns the user's mount options into those for the driver, with users and groups as numbers. Throws 'option-refused'.
 */
export async function driverOptions(text = ''): Promise<string> {
  const options = text.split(',').filter((option) => option && !PASSED_OVER.test(option));
  const badMask = options.find((option) => /^([ufd]mask|d?mode)(?!=0*[0-7]{1,3}$)(=|$)/.test(option));
  if (badMask) throw new CofferError('option-refused', { option: badMask });
  return (await Promise.all(options.map(numbered))).join(',');
}

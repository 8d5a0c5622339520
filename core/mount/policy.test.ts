import { expect, it } from 'vitest';
import { CofferError } from '../base/errors';
import { DEFAULT_PREFERENCES } from '../settings/preferences';
import { withFreeSlot } from './favorite-slots';
import { autoMountTargets, firstThatUnlocks, mountEachFavorite, optionsForAttempt } from './policy';

const FAVORITES = [{ path: '/a' }, { path: '/b', mountOnLogon: true }, { path: '/b' }, { path: '/c' }];

/** Which password each favorite was offered, when the user types the volume's path at every prompt. */
async function offeredPasswords(cacheDuringFavorites) {
  const slots = [];
  const offered = [];
  await mountEachFavorite(FAVORITES, {
    preferences: { ...DEFAULT_PREFERENCES, cacheDuringFavorites },
    listSlots: () => slots,
    reportingFailure: (work) => work(),
    async mount({ path }, known) {
      offered.push(known);
      slots.push({ path });
      return path;
    },
  });
  return offered;
}

it('mounts each favorite once, and reuses a typed password only if the preferences allow it', async () => {
  expect(await offeredPasswords(true)).toEqual([undefined, '/a', '/b']);
  expect(await offeredPasswords(false)).toEqual([undefined, undefined, undefined]);
});

it('takes only what is marked for logon', () => {
  const settings = { preferences: DEFAULT_PREFERENCES, favorites: FAVORITES };
  expect(autoMountTargets(['logon'], settings)).toEqual({ devices: false, favorites: [FAVORITES[1]] });
});

it('adds the backup header from the third attempt, unless the options name a header', () => {
  expect([2, 3].map((attempt) => optionsForAttempt({}, attempt).backupHeader)).toEqual([undefined, 'also']);
  expect(optionsForAttempt({ backupHeader: 'only' }, 3).backupHeader).toBe('only');
});

it('goes on after wrong credentials, and after no other error', async () => {
  const failing = (code) => () => Promise.reject(new CofferError(code));
  expect(await firstThatUnlocks([failing('no-header-matched'), async () => 'open'])).toBe('open');
  await expect(firstThatUnlocks([failing('io-error'), async () => 'open'])).rejects.toThrow('io-error');
});

it("moves a favorite to a free letter when another volume has the favorite's own", () => {
  const favorites = [{ path: '/a', slot: 3 }];
  expect(withFreeSlot(favorites[0], { favorites, slots: [] }).slot).toBe(3);
  expect(withFreeSlot(favorites[0], { favorites, slots: [{ path: '/other', slot: 3 }] }).slot).toBe(4);
});

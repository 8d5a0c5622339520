import { hasCode, type Favorite } from '../../../core/pure';
import { call } from '../frame/bridge';
import { pickFile } from '../frame/pickers';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { confirm } from '../parts/messages';

/** Asks where a favorite's container is now, and saves that. Returns undefined if the user does not say. */
async function locate({ path: from }: Favorite): Promise<string | undefined> {
  const wanted = await confirm({
    kind: 'warning',
    message: t('errors:errors.not-found.problem', { path: from }),
    detail: t('main:locate.detail'),
    yes: t('main:locate.button'),
    no: t('common:cancel'),
  });
  const to = wanted ? await pickFile(t('main:pickVolume'), from) : undefined;
  if (!to) return undefined;
  const { favorites } = useShared.getState();
  await call(
    'saveFavorites',
    favorites.map((favorite) => (favorite.path === from ? { ...favorite, path: to } : favorite)),
  );
  return to;
}

/**
 * Runs `work` with the favorite. If its container is not where it was, offers to locate it, and runs `work` again with the
 * new path. Returns undefined if the user declines, and throws any other failure of `work`.
 */
export async function locating<Result>(
  favorite: Favorite,
  work: (favorite: Favorite) => Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await work(favorite);
  } catch (error) {
    const isContainer = !favorite.path.startsWith('/dev/');
    if (!isContainer || !hasCode(error, 'not-found') || error.details.path !== favorite.path) throw error;
    const path = await locate(favorite);
    return path === undefined ? undefined : locating({ ...favorite, path }, work);
  }
}

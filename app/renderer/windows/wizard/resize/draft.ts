import type { Fill, Location, MountedVolume } from '../../../../../core/pure';
import type { CredentialsDraft } from '../../../parts/credentials';
import type { Page, PageProps } from '../page';
import type { TypedSize } from '../SizeField';

export const ACTIONS = ['expand', 'shrink', 'compact'] as const;
export type Action = (typeof ACTIONS)[number];

export type PageId = 'location' | 'unlock' | 'action' | Action | 'done';

/** Everything that the Resize wizard has been told or has found out so far. */
export interface Draft {
  path: string;
  credentials: CredentialsDraft;
  location?: Location;
  /** The volume that the wizard has dismounted, as it was, until it is mounted again. */
  dismounted?: MountedVolume;
  action: Action;
  /** The size of the whole volume: the present one, and on the last page the new one. */
  bytes: number;
  size: TypedSize;
  fill: Fill;
  /** About the least size that holds the files. It is measured before the page for shrinking. */
  leastBytes?: number;
  toSmallest: boolean;
  /** The user's word that there is no hidden volume, which neither shrinking nor compacting can keep. */
  hasNoHiddenVolume: boolean;
  /** What compacting has given back to the disk. */
  freedBytes?: number;
}

export type ResizePage = Page<Draft, PageId>;
export type Props = PageProps<Draft>;

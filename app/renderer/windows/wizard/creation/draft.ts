import {
  DEFAULT_KDF,
  hiddenDataArea,
  OVERHEAD_BYTES,
  roundUp,
  type CipherName,
  type FilesystemChoice,
  type FilesystemName,
  type Fill,
  type InPlaceRequest,
  type Location,
  type Resumed,
} from '../../../../../core/pure';
import { EMPTY_DRAFT, type CredentialsDraft } from '../../../parts/credentials';
import type { Page, PageProps } from '../page';
import { BLANK_SIZE, bytesOf } from '../SizeField';

// prettier-ignore
export type PageId =
  | 'start' | 'type' | 'hiddenMode' | 'location' | 'deviceMode' | 'unlock' | 'outerNotice' | 'encryption' | 'size'
  | 'password' | 'pim' | 'largeFiles' | 'format' | 'outerContents' | 'hiddenNotice' | 'created' | 'wipe' | 'convert' | 'converted';

/** What the pages from Encryption Options to Format ask, once for an outer volume and again for its hidden one. */
export const VOLUME_DEFAULTS = {
  cipher: 'AES' as CipherName,
  size: BLANK_SIZE,
  credentials: { ...EMPTY_DRAFT, kdf: DEFAULT_KDF } as CredentialsDraft,
  largeFiles: true,
  filesystem: 'fat' as FilesystemName,
  /** By the user, so that it stays while it is possible. */
  filesystemChosen: false,
  choices: [] as FilesystemChoice[],
  clusterBytes: undefined as number | undefined,
  label: '',
  fill: 'full' as Fill,
  /** The volume exists and lacks only its filesystem. */
  unfinished: false,
};

export const NEW_DRAFT = {
  ...VOLUME_DEFAULTS,
  task: 'create' as 'create' | 'encrypt' | 'decrypt' | 'resume',
  onDevice: false,
  withHidden: false,
  /** The hidden volume goes into an outer one that exists. */
  direct: false,
  path: '',
  /** The path that the wizard proposed for a container. */
  suggested: '',
  location: undefined as Location | undefined,
  /** Those of the volume that exists: the outer one, or the one to convert. */
  existing: EMPTY_DRAFT,
  /** Set once the outer volume is done, and the hidden one is being described. */
  room: undefined as { maximum: number; measured: boolean } | undefined,
  /** The path without links, once the wizard has mounted the volume. */
  mountedAs: undefined as string | undefined,
  wipePasses: 0 as NonNullable<InPlaceRequest['wipePasses']>,
  /** A conversion has begun, and can only be resumed. */
  begun: false,
  /** What the conversion page has finished. */
  finished: undefined as Resumed | undefined,
};

export type Draft = typeof NEW_DRAFT;
export type CreationPage = Page<Draft, PageId>;
export type Props = PageProps<Draft>;

/** Says which volume the pages are describing at the moment. */
export function roleOf({ room, withHidden }: Draft): 'normal' | 'outer' | 'hidden' {
  if (room) return 'hidden';
  return withHidden ? 'outer' : 'normal';
}

/** Whether the volume being described fills a device, so that its size is not asked for. */
export const takesWholeDevice = (draft: Draft): boolean => draft.location?.device !== undefined && !draft.room;

/** Returns the size in bytes of the volume being described, or NaN if none has been typed. */
export function sizeOf(draft: Draft): number {
  const device = draft.location?.device;
  return takesWholeDevice(draft) ? device!.size : roundUp(bytesOf(draft.size), device?.sectorSize ?? 512);
}

/** Returns how many bytes of the volume being described are left for its filesystem. */
export const dataBytesOf = (draft: Draft): number =>
  draft.room ? hiddenDataArea(sizeOf(draft), 0).size : sizeOf(draft) - OVERHEAD_BYTES;

import {
  DEFAULT_KDF,
  hiddenDataArea,
  OVERHEAD_BYTES,
  roundUp,
  type CipherName,
  type FilesystemChoice,
  type FilesystemName,
  type Fill,
  type FolderSummary,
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
  | 'password' | 'pim' | 'format' | 'outerContents' | 'hiddenNotice' | 'created' | 'wipe' | 'convert' | 'converted'
  | 'folder' | 'folderPlace' | 'copy';

export const USAGES = ['linux', 'anywhere'] as const;
export type Usage = (typeof USAGES)[number];

/**
 * The starting answers for the pages from Encryption Options to Format. When a hidden volume is made, those pages are
 * shown twice, and these fields are reset in between.
 */
export const VOLUME_DEFAULTS = {
  cipher: 'AES' as CipherName,
  size: BLANK_SIZE,
  credentials: { ...EMPTY_DRAFT, kdf: DEFAULT_KDF } as CredentialsDraft,
  /** Where the user has said that the volume will be used. */
  usage: undefined as Usage | undefined,
  /** The filesystem to propose for each answer to that. */
  preferred: { linux: 'ext4', anywhere: 'fat' } as Record<Usage, FilesystemName>,
  filesystem: 'fat' as FilesystemName,
  /** Whether the user picked the filesystem. If so, the wizard keeps it for as long as it suits the volume. */
  filesystemChosen: false,
  choices: [] as FilesystemChoice[],
  clusterBytes: undefined as number | undefined,
  label: '',
  fill: 'full' as Fill,
  /** Whether the volume was created but making its filesystem failed, so that the Format page retries only that. */
  unfinished: false,
};

/** The draft that the wizard starts with. A draft holds all that the user has entered and the wizard has found out. */
export const NEW_DRAFT = {
  ...VOLUME_DEFAULTS,
  task: 'create' as 'create' | 'encrypt' | 'decrypt' | 'resume' | 'folder',
  /** The folder to encrypt, and what it was found to hold. */
  folder: '',
  contents: undefined as FolderSummary | undefined,
  onDevice: false,
  withHidden: false,
  /** Whether the hidden volume goes into an outer volume that exists already, as opposed to one that is made first. */
  direct: false,
  path: '',
  /** The path that the wizard proposed for a container. */
  suggested: '',
  location: undefined as Location | undefined,
  /** The credentials of the volume that exists already: the outer volume, or the one to decrypt or resume. */
  existing: EMPTY_DRAFT,
  /**
   * The greatest size in bytes that the hidden volume may have. `measured` is false if the outer filesystem's free
   * space could not be read. Once this is set, the pages describe the hidden volume and no longer the outer one.
   */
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

/**
 * Where the volume being described will be used. Until the user says, a removable disk is taken to travel. So is an
 * outer volume, since FAT leaves the most room for a hidden one.
 */
export function usageOf(draft: Draft): Usage {
  if (roleOf(draft) === 'outer') return 'anywhere';
  return draft.usage ?? (draft.location?.device?.removable ? 'anywhere' : 'linux');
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

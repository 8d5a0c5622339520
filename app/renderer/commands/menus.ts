import { COMMANDS, type CommandId } from '.';
import type { MenuEntry } from '../parts/PopupMenu';
import { entryOf } from './command';
import { MORE_SETTINGS } from './setting-commands';

/** Groups of commands, drawn with a line between them. */
export type MenuLayout = CommandId[][];

/** Turns a layout of command names into groups of menu entries. */
export const groupsOf = (layout: MenuLayout): MenuEntry[][] =>
  layout.map((group) => group.map((id) => entryOf(id, COMMANDS[id])));

export const MENU_BAR = {
  volumes: [
    ['selectFile', 'selectDevice'],
    ['createVolume', 'encryptFolder', 'decrypt', 'resume'],
    ['mount', 'mountWithOptions', 'autoMount'],
    ['dismount', 'dismountAll'],
    ['changePassword', 'changeKeyfiles', 'removeKeyfiles', 'changeKdf'],
    ['securityKeys', 'forgetPassword'],
    ['backUp', 'properties'],
  ],
  system: [
    ['encryptSystem', 'decryptSystem', 'resumeSystem'],
    ['createHiddenSystem'],
    ['createRescueDisk', 'verifyRescueDisk', 'repairSystem'],
    ['mountSystem'],
    ['changeSystemPassword', 'changeSystemKdf', 'reencryptSystem'],
    ['systemProperties'],
    ['systemSettings'],
  ],
  favorites: [
    ['addFavorite', 'addSystemFavorite'],
    ['organizeFavorites', 'organizeSystemFavorites'],
    ['mountFavorites'],
  ],
  tools: [
    ['benchmark', 'testVectors'],
    ['traveler', 'resize', 'creationWizard'],
    ['keyfileGenerator', 'tokenKeyfiles', 'closeTokenSessions'],
    ['extractFiles', 'checkVolume'],
    ['backupHeader', 'restoreHeader', 'createRecoveryKey', 'recoverVolume'],
    ['refresh'],
    ['clearHistory', 'wipeCache'],
  ],
  settings: [...MORE_SETTINGS, ['importSettings'], ['preferences']],
  help: [['manual', 'tutorial', 'troubleshooting'], ['about']],
} satisfies Record<string, MenuLayout>;

export const FREE_ROW_MENU: MenuLayout = [['mount'], ['selectFileAndMount', 'selectDeviceAndMount']];
export const FAVORITE_ROW_MENU: MenuLayout = [['mount', 'mountWithOptions'], ['backUp'], ['organizeFavorites']];
export const MOUNTED_ROW_MENU: MenuLayout = [
  ['dismount', 'open', 'backUp'],
  ['checkFilesystem', 'repairFilesystem', 'resize'],
  ['addFavorite', 'addSystemFavorite'],
  ['decryptMounted'],
  ['properties'],
];
export const SYSTEM_ROW_MENU: MenuLayout = [
  ['changeSystemPassword', 'changeSystemKdf'],
  ['createRescueDisk', 'verifyRescueDisk', 'repairSystem'],
  ['systemProperties'],
];
export const VOLUME_TOOLS: MenuLayout = [
  ['changePassword', 'changeKdf'],
  ['changeKeyfiles', 'removeKeyfiles'],
  ['securityKeys', 'forgetPassword'],
  ['decrypt'],
  ['backUp', 'extractFiles', 'checkVolume'],
  ['backupHeader', 'restoreHeader', 'createRecoveryKey', 'recoverVolume'],
];

// What software centres show of the two packages.
import { XMLBuilder } from 'fast-xml-parser';

/** @typedef {Pick<import('./contents.js').Build, 'commandLine' | 'version' | 'time'>} Build */

const INTRODUCTION =
  'Coffer creates encrypted containers and partitions, and mounts them. It reads and writes the volumes of VeraCrypt, ' +
  'with which it is not affiliated. It has had no independent security audit.';

/** @param {Build} build @param {object} fields @returns {string} */
function metainfo({ version, time }, fields) {
  const component = {
    ...fields,
    metadata_license: 'MIT',
    project_license: 'MIT',
    categories: { category: ['Utility', 'Security'] },
    content_rating: { '@_type': 'oars-1.1' },
    releases: { release: { '@_version': version, '@_date': time.toISOString().slice(0, 10) } },
  };
  const builder = new XMLBuilder({ ignoreAttributes: false, format: true, suppressEmptyNode: true });
  return builder.build({ '?xml': { '@_version': '1.0', '@_encoding': 'UTF-8' }, component });
}

/** The window's entry. @param {Build} build @returns {string} */
export const windowMetainfo = (build) =>
  metainfo(build, {
    '@_type': 'desktop-application',
    id: 'org.coffer.Coffer',
    name: 'Coffer',
    summary: 'Open and make VeraCrypt volumes',
    description: { p: INTRODUCTION },
    launchable: { '@_type': 'desktop-id', '#text': 'org.coffer.Coffer.desktop' },
    provides: { mediatype: 'application/x-veracrypt-volume' },
  });

/** The command's entry, which lists what each command in the option table does. @param {Build} build @returns {string} */
export const commandMetainfo = (build) =>
  metainfo(build, {
    '@_type': 'console-application',
    id: 'org.coffer.cli',
    name: 'Coffer command line',
    summary: 'Open and make VeraCrypt volumes from a terminal',
    description: {
      p: INTRODUCTION,
      ul: { li: build.commandLine.commands.map(({ name, help }) => `--${name}: ${help}`) },
    },
    icon: { '@_type': 'stock', '#text': 'drive-harddisk' },
    provides: { binary: 'coffer' },
  });

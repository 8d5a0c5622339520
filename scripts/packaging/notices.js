// The two lists of what the packages contain: one for people, with the licences' texts, and one for programs.

/** @typedef {import('./components.js').Component} Component */

const INTRODUCTION = `Coffer contains the software below.

Coffer's own source is under the MIT licence. Its program coffer-ntfs links libntfs-3g, so that one program is given to
you under the GNU General Public License, version 2 or later. The rest of Coffer only runs it as a separate process.`;

/** @param {Component[]} components @returns {Component[]} */
const sorted = (components) => components.toSorted((a, b) => (a.name + a.version < b.name + b.version ? -1 : 1));

/** The text of THIRD-PARTY-NOTICES.txt. @param {Component[]} components @returns {string} */
export function thirdPartyNotices(components) {
  const sections = sorted(components).flatMap(({ name, version, licence, note, texts }) => [
    `== ${name} ${version} (${licence})`,
    ...(note ? [note] : []),
    ...texts.map((text) => text.trim()),
  ]);
  return `${[INTRODUCTION, ...sections].join('\n\n')}\n`;
}

/**
 * The software bill of materials, in CycloneDX 1.5.
 * @param {Component[]} components @param {string} version @param {Date} time @returns {string}
 */
export function billOfMaterials(components, version, time) {
  const coffer = { type: 'application', name: 'coffer', version, licenses: [{ expression: 'MIT' }] };
  const bill = {
    bomFormat: 'CycloneDX',
    specVersion: '1.5',
    version: 1,
    metadata: { timestamp: time.toISOString(), component: coffer },
    components: sorted(components).map(({ name, version, licence, purl }) => ({
      type: 'library',
      name,
      version,
      purl,
      licenses: [{ expression: licence }],
    })),
  };
  return `${JSON.stringify(bill, undefined, 2)}\n`;
}

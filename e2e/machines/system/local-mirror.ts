// A copy of the packages that a machine without a network needs for an upgrade.
import fs from 'node:fs';
import { join } from 'node:path';
import { cachedSystem, type Suite, type SystemTree } from '../rig/system-tree';

/**
 * Fills `folder` with an unsigned, flat repository. It holds what each of `requests`, which are commands of apt-get,
 * would download from `suite` for `system`. Throws if apt cannot meet one.
 */
export async function makeMirror(system: SystemTree, suite: Suite, requests: string[], folder: string): Promise<void> {
  const tree = await (await cachedSystem(suite, { packages: 'apt-utils' })).copyTo(`${folder}.tree`);
  try {
    tree.put('status', fs.readFileSync(join(system.folder, 'var/lib/dpkg/status')));
    const options = '-o Dir::State::status=/status -o Dir::Cache::Archives=/mirror';
    await tree.run(`mkdir -p /mirror/partial
      apt-get -qq update
      ${requests.map((each) => `apt-get -qq -y --download-only --no-install-recommends ${options} ${each}`).join('\n')}
      cd /mirror
      apt-ftparchive packages . >Packages`);
    fs.renameSync(join(tree.folder, 'mirror'), folder);
  } finally {
    await tree.remove();
  }
}

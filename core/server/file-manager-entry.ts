import { parse } from 'node:path';
import type { Attachment } from './attachment';

/** Even in four-byte characters, this fits the guard's limit. */
const MAX_NAME_CHARACTERS = 63;

/**
 * Has the guard list the volume's device, once there is one, in the desktop's file managers, if that is wanted and it
 * will be mounted. It goes by its label or its container's name. A partition without a label goes by its filesystem's.
 */
export async function listInFileManagers(attachment: Attachment): Promise<void> {
  const { spec, record, filesystem } = attachment;
  if (!spec.options.showsInFileManager || !record.guarded || !filesystem) return;
  const { label, hostIsDevice, path } = spec.facts;
  const name = label ?? (hostIsDevice ? '' : parse(path).name);
  const line = [...name.replace(/\p{Cc}/gu, ' ')].slice(0, MAX_NAME_CHARACTERS).join('');
  await attachment.guard().call(['list', line]);
}

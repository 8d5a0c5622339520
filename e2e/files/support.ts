// Volumes whose filesystems other programs have written, and folders to put into volumes.
import fs from 'node:fs';
import { createVolume } from '../../core';
import { blockDeviceOf } from '../../core/volume/disk';
import { openVolume } from '../../core/volume/gate';
import { CREDENTIALS, HEADERS_BYTES } from '../gate/subjects';
import { QUICK } from '../support/sandbox';

/** What every filesystem can hold. */
export const PLAIN_FOLDER = `
  mkdir -p files/docs/deep files/empty; cd files
  echo thesis > 'docs/Résumé 日本語.txt'; : > nothing; head -c 2500000 /dev/urandom > docs/deep/large
  for number in $(seq 150); do echo $number > docs/note-$number; done
  touch -d '2020-02-03 04:05:06' docs/note-1; cd ..`;

/** What only Linux's filesystems can. */
export const LINUX_EXTRAS = `
  cd files; ln -s docs/note-1 link; ln docs/deep/large hard; echo twin > NOTHING; echo colon > 'a:b'
  printf '#!/bin/sh' > script; chmod 750 script; cd ..`;

/** Makes a volume that holds exactly the image, and returns its path. */
export async function volumeAround(box, image, name = 'volume') {
  const bytes = fs.readFileSync(box.path(image));
  const path = box.path(name);
  await createVolume({
    path,
    size: bytes.length + HEADERS_BYTES,
    cipher: 'AES',
    filesystem: 'none',
    credentials: CREDENTIALS,
  });
  await using volume = await openVolume(path, CREDENTIALS, { intent: 'format' }, {});
  await volume.withDisk((disk) => blockDeviceOf(disk).write(bytes, 0));
  return path;
}

/** Runs a command with --json, and returns its result with its exit status and its messages. */
export async function withJson(box, args, options) {
  const { status, stdout, stderr } = await box.coffer(
    [...args, '--json', ...(args.includes('-p') ? [] : QUICK)],
    options,
  );
  if (!stdout) throw new Error(stderr);
  return { status, stderr, ...JSON.parse(stdout) };
}

/** Runs a script with the volume mounted on the folder `drive`. */
export async function whileMounted(box, volume, script, ...options) {
  fs.mkdirSync(box.path('drive'), { recursive: true });
  await box.ok(volume, 'drive', ...(options.includes('-p') ? [] : QUICK), ...options);
  try {
    return await box.shell(script);
  } finally {
    await box.ok('--dismount', volume);
  }
}

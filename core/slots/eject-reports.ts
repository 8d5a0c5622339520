// What a dismount has to tell when a file manager has begun it, and no command of Coffer's waits for its answer.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Failure } from '../base/errors';
import type { Notice } from '../base/operation';
import { replaceFileAtomically } from '../os/atomic-file';
import { runtimeFolder } from '../os/runtime-folder';
import { FAILED, NOTICES } from './messages';

export interface EjectReport {
  failure?: Failure;
  notices: Notice[];
}

const REPORT = z.object({ failure: z.optional(FAILED.shape.failure), notices: NOTICES });
const REPORT_NAME = /^\.ejected-\d+$/;

/** A file must not show that there is a hidden volume, so a write that its protection refused passes for a failed one. */
function withoutProtection({ failure, notices }: EjectReport): EjectReport {
  const isProtection = failure?.code === 'dismounted-protected';
  return {
    failure: isProtection ? { code: 'dismounted-unsaved', details: { ...failure.details, reason: 'EIO' } } : failure,
    notices: notices.filter(({ code }) => code !== 'writes-refused'),
  };
}

/** Leaves the report for the window, unless it has nothing to say. Throws the system's error. */
export function leaveEjectReport(full: EjectReport): void {
  const report = withoutProtection(full);
  if (!report.failure && report.notices.length === 0) return;
  replaceFileAtomically(join(runtimeFolder(), `.ejected-${process.pid}`), JSON.stringify(report), 0o600);
}

/** Returns the reports that have been left, and removes them. Throws the system's error. */
export function takeEjectReports(): EjectReport[] {
  const folder = runtimeFolder();
  const names = readdirSync(folder).filter((name) => REPORT_NAME.test(name));
  return names.map((name) => {
    const text = readFileSync(join(folder, name), 'utf8');
    rmSync(join(folder, name));
    return REPORT.parse(JSON.parse(text));
  });
}

// Disks of a test's own. They take root, and the test bed's mount namespace.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratch } from './cli.js';

/** Puts a disk of its own at a folder, until the test ends. The engine does not see it. */
export function mountAt(folder, program, args) {
  execFileSync(program, [...args, folder]);
  onTestFinished(() => execFileSync('umount', ['--lazy', folder]));
}

export function ignoreCaseAt(folder, { uid, gid }) {
  const image = join(scratch(), 'disk.img');
  fs.writeFileSync(image, '');
  fs.truncateSync(image, 2 ** 26);
  execFileSync('mkntfs', ['-FQ', image], { stdio: 'ignore' });
  mountAt(folder, 'lowntfs-3g', ['-o', `ignore_case,allow_other,uid=${uid},gid=${gid}`, image]);
}

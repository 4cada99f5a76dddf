// The version that a tag such as `latest` stands for today.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Failure } from '../errors.js';
import { findNpm } from '../registries/npm/defaults.js';
import { Settings } from '../registries/settings.js';
import { digest, textAt } from '../files/disk.js';
import { remember } from '../workspace/remembered.js';
import type { Workshop } from './ensure.js';

export const EXACT = /^\d+\.\d+\.\d+(?:[-+][\w.+-]+)?$/;

/** The user's own npm asks, since it has their registry, proxy and login. With no answer, the last one holds. */
export async function resolveTag(
  name: string,
  tag: string,
  { env, project, vaultDir, signal, notify }: Workshop,
): Promise<string> {
  const [spec, npm] = [`${name}@${tag}`, findNpm(new Settings(env, project))];
  const flags = ['--fetch-retries=0', '--fetch-timeout=10000', '--logs-max=0', '--prefer-online'];
  const { stdout, stderr } = await promisify(execFile)(
    npm?.path ?? '/nonexistent',
    ['view', spec, 'version', '--no-json', '--no-update-notifier', ...flags],
    { cwd: '/', env: { ...env, PATH: npm?.PATH }, timeout: 30_000, signal },
  ).catch((error: unknown) => ({
    stdout: '',
    stderr: (error as { stderr?: string }).stderr ?? '',
  }));
  signal?.throwIfAborted();
  const file = join(vaultDir, 'images', `tag-${digest(spec).slice(0, 12)}`);
  const [now, last] = [stdout.trim(), textAt(file)];
  if (EXACT.test(now)) {
    if (now !== last) await remember(vaultDir, file, now);
    return now;
  }
  // The rest of its words may quote a URL with a login.
  const why = npm ? (/ code (\w+)/.exec(stderr)?.[1] ?? 'no such tag') : 'there is no npm';
  if (!EXACT.test(last))
    throw new Failure(
      'BUILD_FAILED',
      `npm could not tell the version of ${spec} (${why})`,
      'Check the tag and your network, or give a version, as in: --agent-version 1.2.3',
    );
  notify(`npm could not tell the version of ${spec} (${why}), so ${last} is used, as before`);
  return last;
}

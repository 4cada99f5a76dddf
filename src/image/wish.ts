// The image that flags or a project file ask for, checked.
import { resolve } from 'node:path';
import { Failure } from '../errors.js';
import { quoted } from '../workspace/wording.js';
import type { BuildSource } from './project/source.js';

export interface ImageOptions {
  image?: string | undefined;
  build?: string | undefined;
  packages?: string[] | undefined;
  agentVersion?: string | undefined;
}

export interface ImageWish {
  /** With neither, it is the bundled one. */
  image: string | undefined;
  source: BuildSource | undefined;
  packages: string[];
  /** A version, or one of npm's tags. */
  version: string | undefined;
}

/** As Debian's policy has it, perhaps with a version. To apt, a minus at the end means removal. */
const PACKAGE = /^[a-z0-9][a-z0-9+.-]*[a-z0-9+](?:=[\w.+:~-]*\w)?$/;
const VERSION = /^(?:\d+\.\d+\.\d+(?:[-+][\w.+-]+)?|[a-z][a-z-]+)$/;

export async function checkWish(options: ImageOptions, cwd: string): Promise<ImageWish> {
  const { image, build } = options;
  const refuse = (message: string, hint: string) => new Failure('USAGE', message, hint);
  if (image !== undefined && build !== undefined)
    throw refuse('--image and --build are mutually exclusive', 'Choose one of them.');
  const packages = (options.packages ?? []).flatMap((names) => names.trim().split(/[\s,]+/));
  if (!packages.every((name) => PACKAGE.test(name)))
    throw refuse("--package takes a Debian package's name", 'For example: --package libpq-dev');
  const version = options.agentVersion?.replace(/^v(?=\d)/, '');
  if (version !== undefined && !VERSION.test(version))
    throw refuse(
      '--agent-version takes a whole version, or a tag',
      'For example: --agent-version 2.1.0, or --agent-version latest',
    );
  const source =
    build === undefined
      ? undefined
      : await (await import('./project/source.js')).readSource(resolve(cwd, build));
  return {
    image: image ?? source?.image,
    source,
    packages: [...new Set(packages)].sort(),
    version,
  };
}

export function buildCommand(
  { image, source, packages, version }: ImageWish,
  agent: string,
): string {
  return [
    `agent-vault image build --agent ${agent}`,
    ...(source ? [`--build ${quoted(source.path)}`] : image ? [`--image ${quoted(image)}`] : []),
    ...packages.map((name) => `--package ${name}`),
    ...(version ? [`--agent-version ${version}`] : []),
  ].join(' ');
}

// A project's own description of its image: a Dockerfile, or a devcontainer.json. The agent may have written it.
import { basename, dirname, join } from 'node:path';
import { printable } from '../../cli/terminal.js';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { followLinks, isFolder } from '../../files/paths.js';
import { decodeText } from '../../files/text.js';
import type { Approvable } from '../../project/trust.js';
import { digest, readPlain, realPath, statsAt } from '../../files/disk.js';
import { quoted } from '../../workspace/wording.js';

const LARGEST = 2 ** 16;
const USUAL = [
  '.devcontainer/devcontainer.json',
  '.devcontainer.json',
  'Dockerfile',
  'Containerfile',
];

export interface Dockerfile {
  path: string;
  text: string;
  /** With none, it is found when the image is built. */
  context: string | undefined;
  args: Record<string, string>;
  target: string | undefined;
}

/** It has an image or a Dockerfile. */
export interface Described {
  image?: string | undefined;
  dockerfile?: Dockerfile | undefined;
  /** What a devcontainer.json asks for in vain. */
  ignored: string[];
}

export type BuildSource = Described & Approvable;

export const invalid = (
  message: string,
  hint = 'Mend it, or give an image with --image.',
): Failure => new Failure('BUILD_FILE_INVALID', printable(message), hint);

/** A folder stands for the first of the usual files in it. */
export async function readSource(given: string): Promise<BuildSource> {
  const named = isFolder(given) ? USUAL.map((name) => join(given, name)).find(statsAt) : given;
  if (named === undefined)
    throw invalid(`${given} has no devcontainer.json and no Dockerfile`, 'Name the file itself.');
  const folder = realPath(dirname(named)) ?? dirname(named);
  const path = join(folder, basename(named));
  const { image, dockerfile, ignored }: Described = /\.jsonc?$/i.test(path)
    ? (await import('./devcontainer.js')).readDevcontainer(path)
    : {
        dockerfile: { path, text: readText(path), context: undefined, args: {}, target: undefined },
        ignored: [],
      };
  if (dockerfile && !/^\s*FROM\s/im.test(dockerfile.text))
    throw invalid(`${dockerfile.path} has no FROM line, so it is no Dockerfile`);
  return {
    image,
    dockerfile,
    ignored,
    path,
    folder,
    exists: true,
    digest: digest(JSON.stringify([image, dockerfile])),
    grants: () => grantsOf({ image, dockerfile, ignored }).map(printable),
    command: `agent-vault trust --build ${quoted(printable(path))}`,
  };
}

export function readText(path: string): string {
  try {
    const bytes = readPlain(followLinks(path), LARGEST);
    const text = bytes && decodeText(bytes)?.text;
    if (text === undefined) throw new Error('it is not a text file of at most 64 KiB');
    return text.replace(/\r\n?/g, '\n');
  } catch (error) {
    if (codeOf(error) === 'ENOENT')
      throw new Failure('FILE_NOT_FOUND', printable(`File not found: ${path}`), 'Check its name.');
    throw invalid(`Cannot read ${path}: ${reasonOf(error)}`);
  }
}

function grantsOf({ image, dockerfile, ignored }: Described): string[] {
  const unheeded = ignored.length > 0 ? [`(not applied: ${ignored.join(', ')})`] : [];
  if (!dockerfile) return [`use the image ${image ?? ''}`, ...unheeded];
  const { path, text, args, target } = dockerfile;
  return [
    `build ${path}${target ? ` up to ${target}` : ''}, OUTSIDE the sandbox, with your network and the project's files, masked:`,
    ...Object.entries(args).map(([name, value]) => `  with ${name}=${value}`),
    ...text
      .split('\n')
      .filter((line) => line.trim())
      .map((line) => `  | ${line.replaceAll('\t', '  ')}`),
    ...unheeded,
  ];
}

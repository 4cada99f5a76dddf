// The files of the user's own set-up, masked.
import { dirname, join, posix, relative, resolve } from 'node:path';
import { pacer } from '../../../firewall/copy/reading.js';
import { printable } from '../../cli/terminal.js';
import { decodeText } from '../../files/text.js';
import type { Masker } from '../../hooks.js';
import { HOME } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import { attempt, entriesAt, readPlain, statsAt } from '../../files/disk.js';
import { inspect, maskOf } from '../../workspace/secrets/inspect.js';
import { isUsual } from '../../workspace/names.js';
import { listOf } from '../../workspace/wording.js';
import { entriesOf, type OwnConfig } from './config.js';

const LIMITS = { files: 20_000, bytes: 2 ** 27, file: 2 ** 24, depth: 24 };
const NEVER = /^(?:\.git|\.DS_Store|\.venv|__pycache__)$/;
/** Other people's code, in which the detector would only break things. Its settings are still judged. */
const INSTALLED = /\/(?:plugins|extensions|node_modules)\//;
const IMPORT = /(?<=^|\s)@([~./\w][^\s`]*\.md)\b/g;

export async function gatherOwnFiles(
  config: OwnConfig,
  masker: Masker,
  notify: (line: string) => void,
): Promise<SandboxFile[]> {
  const gatherer = new Gatherer(config, masker);
  for (const { path, fields, except } of entriesOf(config.preset)) {
    const settings = config.settings.get(path);
    if (settings) gatherer.addSettings(path, settings);
    // The rest of such a file is other projects' history.
    else if (!fields)
      await gatherer.add(path, config.reach.follow(join(config.home, path)), except);
  }
  for (const path of config.scripts)
    await gatherer.add(path, config.reach.follow(join(config.home, path)));
  const { masked, left, files } = gatherer;
  // A command or a URL may hold a secret.
  const safe = (text: string) => printable(masker.mask(text, masker.find(text)));
  if (masked.length > 0) notify(`masked in your own set-up: ${listOf(masked.map(safe))}`);
  for (const [why, paths] of left)
    notify(`left out of your own set-up, since ${why}: ${listOf(paths.map(safe))}`);
  const cure = config.faults.some((fault) => fault.includes(' needs '))
    ? '. For a path, pass --mount PATH:PATH:ro, and for a program, an --image that has it'
    : '';
  if (config.faults.length > 0)
    notify(`cannot work inside: ${[...new Set(config.faults)].map(safe).join('; ')}${cure}`);
  return [...files.values()];
}

class Gatherer {
  readonly files = new Map<string, SandboxFile>();
  readonly masked: string[] = [];
  readonly left = new Map<string, string[]>();
  readonly #pace = pacer();
  #bytes = 0;

  constructor(
    private readonly config: OwnConfig,
    private readonly masker: Masker,
  ) {}

  addSettings(path: string, { text, isJson }: { text: string; isJson: boolean }): void {
    const content = this.#shown(path, Buffer.from(text));
    const isSound = content && (!isJson || attempt((): unknown => JSON.parse(content.toString())));
    if (!isSound) return this.#leave(path, 'a secret in it cannot be masked');
    this.files.set(path, {
      path: posix.join(HOME, path),
      content,
      mode: 0o600,
      ...(isJson && { refresh: 'fields' }),
    });
  }

  /** `way` are the real folders that it is in, so that a link to one of them is not followed for ever. */
  async add(
    path: string,
    real: string | undefined,
    except: string[] = [],
    way: string[] = [],
  ): Promise<void> {
    if (real === undefined)
      return this.#leave(
        path,
        'it leads to a login, the vault, or out of a project that an agent works in',
      );
    const stats = statsAt(real);
    if (!stats || this.files.has(path) || way.includes(real)) return;
    if (this.files.size >= LIMITS.files || this.#bytes >= LIMITS.bytes || way.length > LIMITS.depth)
      return this.#leave(
        path.split('/').slice(0, 2).join('/'),
        `it has over ${LIMITS.files.toLocaleString('en')} files or ${LIMITS.bytes / 2 ** 20} MiB`,
      );
    await this.#pace();
    if (stats.isDirectory()) {
      for (const { name } of entriesAt(real))
        if (!NEVER.test(name) && !except.includes(name))
          await this.add(
            `${path}/${name}`,
            this.config.reach.follow(name, real),
            [],
            [...way, real],
          );
      return;
    }
    if (!stats.isFile()) return;
    const bytes = attempt(() => readPlain(real, LIMITS.file));
    if (!bytes)
      return this.#leave(path, `it cannot be read, or has over ${LIMITS.file / 2 ** 20} MiB`);
    const content = this.#shown(path, bytes);
    if (!content) return this.#leave(path, 'a secret in it cannot be masked');
    this.#bytes += content.length;
    this.files.set(path, {
      path: posix.join(HOME, path),
      content,
      mode: stats.mode & 0o100 ? 0o755 : 0o644,
    });
    if (
      path.endsWith('.md') &&
      !/\/(?:skills|commands|agents)\//.test(path) &&
      !INSTALLED.test(path)
    )
      await this.#addImports(path, real, decodeText(bytes)?.text ?? '');
  }

  /** Instructions can take in other files, as in `@~/dotfiles/style.md`. */
  async #addImports(path: string, real: string, text: string): Promise<void> {
    const { home, reach } = this.config;
    for (const [, written = ''] of text.matchAll(IMPORT)) {
      const named = written.replace(/^~(?=\/)/, () => home);
      const inner = relative(home, resolve(home, dirname(path), named));
      // It may lie beside the link, or beside what that leads to.
      const source = [join(home, inner), named].find((one) => statsAt(resolve(dirname(real), one)));
      if (source && !inner.startsWith('..')) await this.add(inner, reach.followFrom(real, source));
      else if (source) this.#leave(written, 'it is outside your home folder');
    }
  }

  #shown(path: string, bytes: Buffer): Buffer | undefined {
    const { masker, config } = this;
    const isSettings = /\.(?:jsonc?|toml)$/.test(path);
    const isJudged =
      !INSTALLED.test(path) ||
      isUsual(`/${path}`) ||
      (isSettings && !path.includes('/node_modules/'));
    const secret = inspect(masker, bytes, isJudged);
    if (secret) this.masked.push(`~/${path}`);
    else if (bytes.includes(0) && masker.findInBinary(bytes).length > 0) return undefined;
    const shown = secret ? maskOf(masker, secret) : bytes;
    const moves =
      (isSettings || (path.endsWith('.md') && !INSTALLED.test(path))) && !shown.includes(0);
    return moves ? inSandboxHome(shown, config) : shown;
  }

  #leave(path: string, why: string): void {
    const paths = this.left.get(why) ?? [];
    this.left.set(why, paths);
    paths.push(path.startsWith('/') ? path : `~/${path}`);
  }
}

/** The agent's own folder has another path inside. */
function inSandboxHome(bytes: Buffer, { home, preset }: OwnConfig): Buffer {
  const [from, to] = [home, HOME].map((top) =>
    Buffer.from(`${join(top, preset.stateDir)}/`).toString('latin1'),
  );
  if (!from || !to || !bytes.includes(from, 0, 'latin1')) return bytes;
  return Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');
}

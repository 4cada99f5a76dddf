// What the copy's repository is given of the host's, beside objects and refs. None of it comes back.
import { dirname, join, relative, resolve } from 'node:path';
import type { Path } from '../../../../firewall/copy/names.js';
import type { Setup } from '../../../../firewall/copy/requests.js';
import { skippedPaths } from '../../../../firewall/git/index-file.js';
import type { Repository } from '../../../../firewall/git/repository.js';
import { isWithin } from '../../../files/paths.js';
import { decodeText } from '../../../files/text.js';
import type { Masker } from '../../../hooks.js';
import type { Given } from '../../copy/ledger.js';
import { attempt, entriesAt, readPlain, realPath, statsAt } from '../../../files/disk.js';
import { inspect, maskOf } from '../../secrets/inspect.js';
import { type GitSetting, inHome, isOfRepository, maskSetting, settingsOf } from '../settings.js';
import { inQuotes } from '../../../files/shell.js';

const CARRIED = new RegExp(
  `^(?:${[
    String.raw`remote\..+\.(?:url|pushurl|fetch|push|promisor|partialclonefilter|tagopt|gh-resolved)`,
    String.raw`branch\..+\.(?:rebase|pushremote|description)|remote\.pushdefault`,
    String.raw`submodule\.(?:.+\.)?(?:url|active|branch)|user\.(?:name|email)|http\..*extraheader`,
    String.raw`core\.(?:autocrlf|eol|filemode|symlinks|hookspath|sparsecheckout(?:cone)?|commentchar)`,
    String.raw`(?:alias|pull|push|rebase|fetch|status|merge)\.[^.]+|lfs\.(?!storage).+|filter\.lfs\.\w+`,
  ].join('|')})$`,
);

/** The host's files that git reads as its config, or runs. */
export interface Obeyed {
  configs: string[];
  hooks: string[];
}

export async function obeyedBy(
  { git, common }: Repository,
  env: NodeJS.ProcessEnv,
): Promise<Obeyed> {
  const settings = await settingsOf(git);
  const fileOf = ({ origin }: GitSetting) => resolve(git.cwd, origin ?? '');
  const included = settings
    .filter(({ key }) => /^include(?:if\..*)?\.path$/.test(key))
    .map((setting) => resolve(dirname(fileOf(setting)), inHome(setting.value, env)));
  const folders = settings
    .filter(({ key }) => key === 'core.hookspath')
    .map(({ value }) => resolve(git.cwd, inHome(value, env)));
  const scripts = [join(common, 'hooks'), ...folders].flatMap((at) => [
    at,
    ...entriesAt(at).map(({ name }) => join(at, name)),
  ]);
  return {
    configs: [...new Set([...settings.filter(({ origin }) => origin).map(fileOf), ...included])],
    hooks: scripts,
  };
}

export class SetupSender {
  #config = new Map<string, string[]>();
  #files = new Map<string, string>();
  #skipped = new Set<Path>();

  constructor(
    private readonly repository: Repository,
    private readonly project: string,
    private readonly root: string,
    /** It outlasts the run, so that what the user removes before the next goes too. */
    private readonly given: Given,
  ) {}

  /** The settings and files that differ from those last given. */
  async settings(masker: Masker): Promise<Setup> {
    const config = new Map<string, string[]>();
    for (const setting of (await settingsOf(this.repository.git)).filter(isOfRepository)) {
      const { key } = setting;
      if (!CARRIED.test(key) || key.includes('@') || masker.find(key).length > 0) continue;
      const value =
        key === 'core.hookspath' ? this.#inside(setting.value) : maskSetting(masker, setting);
      config.set(key, [...(config.get(key) ?? []), value]);
    }
    const own = this.#ownFiles(masker);
    const files = new Map(own.map((file) => [file[0], file.join()]));
    const changed = [...new Set([...config.keys(), ...this.given.config])].filter(
      (key) =>
        !config.has(key) ||
        JSON.stringify(config.get(key)) !== JSON.stringify(this.#config.get(key)),
    );
    const fresh = own.filter(([path]) => this.#files.get(path) !== files.get(path));
    // Without `shallow`, the copy would take its history for broken.
    const gone = this.given.files.filter((path) => !files.has(path) && path !== 'shallow');
    [this.#config, this.#files] = [config, files];
    Object.assign(this.given, { config: [...config.keys()], files: [...files.keys()] });
    return {
      config: changed.map((key) => [key, config.get(key) ?? []]),
      files: [...fresh, ...gone.map((path): Setup['files'][number] => [path, null, 0])],
      skipped: [],
      unskipped: [],
    };
  }

  /** `hidden` files would otherwise show as deleted or emptied, and be committed so. */
  async skips(hidden: Path[], onlyOnHost: Path[]): Promise<Setup> {
    const now = new Set([...(await skippedPaths(this.repository.git)), ...hidden]);
    for (const path of onlyOnHost) now.delete(path);
    const skipped = [...now].filter((path) => !this.#skipped.has(path));
    const unskipped = this.given.skipped.filter((path) => !now.has(path));
    [this.#skipped, this.given.skipped] = [now, [...now]];
    return { config: [], files: [], skipped, unskipped };
  }

  #inside(path: string): string {
    return isWithin(path, this.project) ? join(this.root, relative(this.project, path)) : path;
  }

  #ownFiles(masker: Masker): Setup['files'] {
    const { folder, common } = this.repository;
    const hooks = entriesAt(join(common, 'hooks')).filter(({ name }) => !name.endsWith('.sample'));
    const names = [
      ...['shallow', 'info/exclude', 'info/attributes', 'info/sparse-checkout'],
      ...hooks.map(({ name }) => `hooks/${name}`),
      ...entriesAt(join(common, 'refs/remotes')).map(({ name }) => `refs/remotes/${name}/HEAD`),
    ];
    return names.flatMap((name): Setup['files'] => {
      const path = join(name === 'info/sparse-checkout' ? folder : common, name);
      const real = realPath(path);
      if (real === undefined) return [];
      // A hook that is a link to a script of the project's runs the copy's.
      const isScript =
        name.startsWith('hooks/') && !isWithin(real, common) && isWithin(real, this.project);
      const script = `#!/bin/sh\nexec ${inQuotes(this.#inside(real))} "$@"\n`;
      const bytes = isScript
        ? Buffer.from(script)
        : isWithin(real, common)
          ? attempt(() => readPlain(real, 2 ** 23))
          : undefined;
      if (!bytes || !decodeText(bytes) || (name.startsWith('refs/') && !bytes.includes('ref: ')))
        return [];
      const secret = inspect(masker, bytes, name.startsWith('hooks/'));
      return [
        [
          name,
          (secret ? maskOf(masker, secret) : bytes).toString('base64'),
          (statsAt(real)?.mode ?? 0) & 0o100 ? 0o755 : 0o644,
        ],
      ];
    });
  }
}

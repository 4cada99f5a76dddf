// The agent's home folder: where it is kept, and what we put in it.
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isFields, overlay } from '../../../firewall/keeper/overlay.js';
import { withBriefing } from '../../agents/briefing.js';
import { printable } from '../../cli/terminal.js';
import { isWithin } from '../../files/paths.js';
import type { Masker } from '../../hooks.js';
import { useState } from '../../project/state.js';
import type { Engine } from '../../sandbox/engine/engine.js';
import { projectHome, readFromVolume, runHome } from '../../sandbox/home.js';
import { GIT_CONFIG, HOME, OWN_FOLDER, type Owner } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import { type AgentState, volumeName } from '../../sandbox/state.js';
import { CHROMIUM_POINTER } from '../../sandbox/trust/entries.js';
import { dropVolume } from '../../sandbox/volumes.js';
import type { Keeper } from '../../workspace/copy/keeper.js';
import { attempt } from '../../files/disk.js';
import { furnishHome } from '../../workspace/home.js';
import { listOf } from '../../workspace/wording.js';
import type { Running } from '../context.js';
import type { SandboxPlan } from '../plan/sandbox.js';
import { standInFiles } from '../stand-ins.js';
import { presetFiles, readyAgentDir } from './agent-state.js';

export async function openHome(
  engine: Engine,
  sandbox: SandboxPlan,
  running: Running,
  { user, owner, image }: { user: Owner; owner: Owner; image: string },
): Promise<Home> {
  const { agentDir, lasting, vaultDir, project } = sandbox.workspace;
  let kind: AgentState['kind'] = sandbox.sharedState ? 'shared' : 'private';
  if (agentDir) {
    await readyAgentDir(sandbox, agentDir.source, running.notify, owner);
    kind = { hostFolder: agentDir.source };
  } else if (lasting)
    kind = { homeVolume: await projectHome(engine, await useState(vaultDir, project), user.uid) };
  else if (sandbox.ownSetup) kind = { homeVolume: await runHome(engine, running.control.runId) };
  return new Home(engine, image, sandbox, running, kind);
}

export class Home {
  /** Set if all of it is a volume. */
  readonly volume: string | undefined;
  readonly lasts: boolean;
  readonly #state: AgentState;
  #layInVolume: (files: Promise<SandboxFile[]>) => void = () => undefined;
  readonly #inVolume = new Promise<SandboxFile[]>((resolve) => (this.#layInVolume = resolve));

  constructor(
    private readonly engine: Engine,
    private readonly image: string,
    private readonly sandbox: SandboxPlan,
    private readonly running: Running,
    kind: AgentState['kind'],
  ) {
    const { name, stateDir } = sandbox.preset;
    this.#state = { agent: name, target: posix.join(HOME, stateDir), kind, files: [] };
    this.volume = typeof kind === 'object' && 'homeVolume' in kind ? kind.homeVolume : undefined;
    this.lasts = this.volume ? sandbox.workspace.lasting : kind !== 'private';
    this.#inVolume.catch(() => undefined);
  }

  /** The file may hold settings too, or our placeholder. */
  async hasLogin(): Promise<boolean> {
    const [{ login, stateDir }, { kind, target }, { runId }] = [
      this.sandbox.preset,
      this.#state,
      this.running.control,
    ];
    if (!login || !this.lasts) return false;
    const volume = this.volume
      ? { volume: this.volume }
      : { volume: volumeName(this.#state, runId), at: target };
    const text =
      typeof kind === 'object' && 'hostFolder' in kind
        ? attempt(() =>
            readFileSync(join(kind.hostFolder, posix.relative(stateDir, login)), 'utf8'),
          )
        : await readFromVolume(
            this.engine,
            { image: this.image, runId, ...volume },
            posix.join(HOME, login),
          ).catch(() => undefined);
    return /(?:token|key|access)\w*"\s*:/i.test(text ?? '') && !text?.includes('__agent-vault.');
  }

  /** Gathers all of our files. Those of a volume wait for `furnish`, and the others are the engine's to copy. */
  lay(
    gitFiles: Promise<SandboxFile[]>,
    masker: () => Promise<Masker>,
  ): { state: AgentState; files: Promise<SandboxFile[]> } {
    const { preset, briefing, workspace, registries } = this.sandbox;
    const keyFiles = standInFiles(this.running.policy.latest.services, OWN_FOLDER);
    const system = gitFiles.then((git) => [...git, ...(registries?.files ?? []), ...keyFiles]);
    system.catch(() => undefined);
    const first = presetFiles(preset, workspace.root, this.running.policy.latest.variables);
    const briefed = (files: SandboxFile[]) => (briefing ? withBriefing(preset, files) : files);
    if (!this.volume) return { state: { ...this.#state, files: briefed(first) }, files: system };
    const all = Promise.all([system, this.#ownFiles(masker)]).then(([git, own]) =>
      briefed(merged([CHROMIUM_POINTER, ...first, ...git.flatMap(besideOwnConfig), ...own])),
    );
    const part = (inHome: boolean) =>
      all.then((files) => files.filter(({ path }) => isWithin(path, HOME) === inHome));
    const files = part(false);
    files.catch(() => undefined);
    this.#layInVolume(part(true));
    return { state: this.#state, files };
  }

  async furnish(keeper: Keeper): Promise<void> {
    const failed = await furnishHome(keeper, this.sandbox.preset.name, await this.#inVolume);
    if (failed.length > 0)
      this.running.notify(
        `WARNING: the sandbox's home folder could not take ${listOf(failed.map((path) => printable(`~/${path}`)))}. Remove what is in the way there, or start afresh with: agent-vault state remove`,
      );
  }

  /** For when no container uses it any more. */
  async close(kept: boolean): Promise<void> {
    if (this.volume && !this.lasts && !kept) await dropVolume(this.engine, this.volume);
  }

  async #ownFiles(masker: () => Promise<Masker>): Promise<SandboxFile[]> {
    const { ownSetup } = this.sandbox;
    if (!ownSetup) return [];
    const { gatherOwnFiles } = await import('../../agents/setup/files.js');
    return gatherOwnFiles(ownSetup, await masker(), this.running.notify);
  }
}

/** Ours is refreshed at each start, so `git config --global` must have another file to write. */
const besideOwnConfig = (file: SandboxFile): SandboxFile[] =>
  file.path === GIT_CONFIG
    ? [
        { ...file, path: `${HOME}/.config/git/config` },
        { path: GIT_CONFIG, content: '', refresh: 'never' },
      ]
    : [file];

/** Of two files at one path the later counts, unless both are fields. */
function merged(files: SandboxFile[]): SandboxFile[] {
  const all = new Map<string, SandboxFile>();
  const fieldsOf = (file: SandboxFile | undefined): unknown =>
    file?.refresh === 'fields' && JSON.parse(file.content.toString());
  for (const file of files) {
    const [base, laid] = all.has(file.path) ? [fieldsOf(all.get(file.path)), fieldsOf(file)] : [];
    const both = isFields(base) && isFields(laid) && JSON.stringify(overlay(base, laid));
    all.set(file.path, both ? { ...file, content: both } : file);
  }
  return [...all.values()];
}

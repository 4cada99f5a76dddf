// What the agent may do to a file that it was shown masked.
import { ancestorsOf, nameOf, type Path, textOf } from '../../../../firewall/copy/names.js';
import { readIfStill } from '../../../../firewall/copy/reading.js';
import { Obstacle } from '../../../../firewall/copy/writer.js';
import { decodeText } from '../../../files/text.js';
import type { Finding } from '../../../hooks.js';
import { readValues } from '../../../vault/store.js';
import { attempt, SMALL } from '../../../files/disk.js';
import { inspect } from '../../secrets/inspect.js';
import { merge } from '../../secrets/merge.js';
import { BUILD_FOLDERS } from '../../names.js';
import { detect } from '../../secrets/detect.js';
import type { Knowledge } from '../in/knowledge.js';
import type { Ledger, Mask } from '../ledger.js';
import { isDependency, MASKABLE } from '../in/screen.js';
import type { CopySetting } from '../setting.js';

/** The agent's change is not carried, for a reason that follows "since". */
export class Refusal extends Error {}

export interface Restored {
  bytes: Buffer;
  mask: Mask | undefined;
  foreign: string[];
}

/** Whether a tool made the file, and would make it again. */
export function isDisposable(path: Path, usual: boolean): boolean {
  return (
    isDependency(path) || (!usual && ancestorsOf(path).some((at) => BUILD_FOLDERS.has(nameOf(at))))
  );
}

export class Restorer {
  constructor(
    private readonly setting: Pick<CopySetting, 'project' | 'vaultDir'>,
    private readonly ledger: Ledger,
    private readonly knowledge: Knowledge,
  ) {}

  /** The host's file, if it is as it was agreed. */
  original(path: Path): Buffer | undefined {
    const { host } = this.ledger.get(path) ?? {};
    return host ? readIfStill(this.setting.project, path, host, MASKABLE) : Buffer.alloc(0);
  }

  /** The host's file as the agent was shown it. */
  shown(path: Path, { findings }: Mask): Buffer | undefined {
    const text = decodeText(this.original(path) ?? Buffer.alloc(1))?.text;
    return text === undefined ? undefined : Buffer.from(this.knowledge.full.mask(text, findings));
  }

  /** Throws a `Refusal` if a secret would be lost, or shown next time. A removal is an empty edit. */
  restore(path: Path, mask: Mask, edit: Buffer | undefined, removal = false): Restored {
    const original = mask.findings.length > 0 ? this.original(path) : Buffer.alloc(0);
    if (!original) throw new Obstacle('STALE');
    const { full, plain, reach } = this.knowledge;
    const vault = attempt(() => readValues(this.setting.vaultDir)) ?? new Map<string, string>();
    const recall = (finding: Finding) =>
      full.valueOf(finding, vault) ?? this.#elsewhere(path, finding);
    const merged = merge(original, mask.findings, edit, {
      masker: full,
      vaultDir: this.setting.vaultDir,
      limit: mask.found ? SMALL : MASKABLE,
      alsoHeld: mask.dropped.flatMap((finding) => {
        const hidden = recall(finding);
        return hidden === undefined ? [] : [{ finding, hidden }];
      }),
      refuseDrop: (finding, hidden) => {
        const isSafe =
          full.valueOf(finding, vault) === hidden || this.#elsewhere(path, finding) === hidden;
        if (isSafe || isDisposable(path, mask.usual)) return undefined;
        return removal
          ? 'it holds a secret that is not in the vault'
          : 'the edit drops a secret that is not in the vault';
      },
      // A usual file must stand on its own, since the others are masked for what it holds.
      findAgain: (bytes) =>
        (mask.usual
          ? detect(plain, bytes, textOf(path), reach)
          : inspect(full, bytes, false, reach)
        )?.findings ?? [],
    });
    if ('refused' in merged) throw new Refusal(merged.refused);
    const { bytes, findings, foreign } = merged;
    const kept = new Set(findings.map(({ name }) => name));
    const all = new Map(
      [...mask.dropped, ...mask.findings].map((finding) => [finding.name, finding]),
    );
    const dropped = [...all.values()].filter(({ name }) => !kept.has(name));
    return { bytes, foreign, mask: { ...mask, findings, dropped } };
  }

  /** The same secret in another file, which the next run will mask for its own sake. */
  #elsewhere(except: Path, { name }: Finding): string | undefined {
    for (const [path, { mask }] of this.ledger.masked) {
      const counts = path !== except && mask.usual && !isDisposable(path, !mask.found);
      const same = counts && mask.findings.find((other) => other.name === name);
      const bytes = same && this.original(path);
      if (same && bytes) return decodeText(bytes)?.text.slice(same.start, same.end);
    }
    return undefined;
  }
}

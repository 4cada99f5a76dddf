// The values that may be in no diff and on no branch, those that the agent was let see included.
import { isFile } from '../../../firewall/copy/prints.js';
import { CHUNK, readWhole } from '../../../firewall/copy/reading.js';
import type { Masker } from '../../hooks.js';
import { SHORTEST_INSIDE } from '../../vault/placeholders.js';
import { Knowledge } from '../copy/in/knowledge.js';
import { isDependency, MASKABLE, Screen } from '../copy/in/screen.js';
import type { Ledger } from '../copy/ledger.js';
import { Restorer } from '../copy/out/restore.js';
import type { CopySetting } from '../copy/setting.js';
import { inspect } from '../secrets/inspect.js';
import { decodeText } from '../../files/text.js';
import type { Contents } from './contents.js';
import type { Work } from './store.js';

/** No spelling of a usual value is longer. */
export const OVERLAP = 2 ** 17;

export class Known {
  readonly keyed = new Map<string, string>();
  readonly learned = new Set<string>();

  private constructor(private readonly setting: CopySetting) {}

  /** Those of the setting, of the run's masks, and of the project's secret files as they are now. */
  static async gather(setting: CopySetting, ledger: Ledger): Promise<Known> {
    const known = new Known(setting);
    const knowledge = new Knowledge(setting.secrets, setting.makeMasker);
    await knowledge.update();
    for (const [key, value] of [...setting.secrets(), ...(setting.revealed ?? [])])
      known.add(key, value);
    const restorer = new Restorer(setting, ledger, knowledge);
    for (const [path, { mask }] of ledger.masked) {
      const original = restorer.original(path);
      const text = original && decodeText(original)?.text;
      if (!text || isDependency(path)) continue;
      for (const { start, end, name, keys } of mask.findings)
        known.add(keys.includes(name) ? name : null, text.slice(start, end));
    }
    const screen = new Screen({ ...setting, mask: [], noMask: [] }, knowledge);
    for (const path of ledger.paths()) {
      if (!isFile(ledger.get(path)?.host) || isDependency(path)) continue;
      if (screen.standingOf(path) !== 'usual') continue;
      const bytes = readWhole(setting.project, path, MASKABLE)?.bytes;
      const { text = '', findings = [] } = (bytes && inspect(knowledge.plain, bytes, true)) ?? {};
      for (const { start, end, keys } of findings)
        if (keys.length === 0) known.add(null, text.slice(start, end));
    }
    return known;
  }

  add(key: string | null, value: string): void {
    if (key !== null && !this.keyed.has(key)) this.keyed.set(key, value);
    else if (![...this.keyed.values()].includes(value)) this.learned.add(value);
  }

  masker(): Promise<Masker> {
    return this.setting.makeMasker(this.keyed, [...this.learned]);
  }

  /** Where each first stands in the contents. */
  spotsIn(contents: Contents): Work['spots'] {
    const sought = new Set([
      ...this.keyed,
      ...[...this.learned].map((one) => [null, one] as const),
    ]);
    const spots: Work['spots'] = [];
    let at = 0;
    for (const chunk of contents.chunks([0, contents.size], OVERLAP)) {
      for (const one of sought) {
        const [key, value] = one;
        const found = value.length < SHORTEST_INSIDE ? -1 : chunk.indexOf(value);
        if (found < 0) continue;
        spots.push([key, [Math.max(at - OVERLAP, 0) + found, Buffer.byteLength(value)]]);
        sought.delete(one);
      }
      at += CHUNK;
    }
    return spots;
  }

  /** Gives a test for the values that none of `committed` holds: git has the others already. */
  async beyond(committed: AsyncIterable<Buffer | undefined>): Promise<(bytes: Buffer) => boolean> {
    const all = await this.masker();
    const values = [...this.keyed.values(), ...this.learned];
    const old = new Set<string>();
    for await (const blob of committed) {
      if (!blob) continue;
      for (const value of all.findInBinary(blob)) old.add(value);
      for (const value of values) if (blob.includes(value)) old.add(value);
    }
    const keyed = new Map([...this.keyed].filter(([, value]) => !old.has(value)));
    const learned = [...this.learned].filter((value) => !old.has(value));
    const masker = await this.setting.makeMasker(keyed, learned);
    // A run's own masker passes over what the run reveals.
    const plain = [...keyed.values()].filter(({ length }) => length >= SHORTEST_INSIDE);
    return (bytes) =>
      plain.some((value) => bytes.includes(value)) ||
      masker.findInBinary(bytes).length > 0 ||
      masker.holdsKnown(bytes.toString().replaceAll('\0', '\n'));
  }
}

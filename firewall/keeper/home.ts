// Puts the host's files in a home folder that an agent has had, and may have now. The engine's own
// copying is root's, and would follow that agent's links.
import { randomBytes } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { kindOf, printOf } from '../copy/prints.js';
import type { Furnishing, Requests } from '../copy/requests.js';
import { type Fields, isFields, overlay } from './overlay.js';

const LARGEST = 2 ** 27;

export class KeptHome {
  readonly #failed: string[] = [];

  constructor(private readonly root: string) {}

  furnish({ name, files, overlays }: Furnishing): string[] {
    const record = `.local/state/agent-vault/${name}.json`;
    const before = this.#fieldsAt(record) ?? {};
    const [plain, laid] = [files.filter(([, print]) => print), Object.fromEntries(overlays)];
    const wanted = new Set([...files, ...overlays].map(([path]) => path));
    for (const path of Array.isArray(before.files) ? before.files.map(String) : [])
      if (!wanted.has(path) || path in laid) this.#remove(path);
    const earlier = isFields(before.overlays) ? before.overlays : {};
    for (const path of Object.keys({ ...earlier, ...laid })) {
      const now = this.#read(path)?.bytes.length ? this.#fieldsAt(path) : {};
      // It may hold a login, so one that cannot be understood is not written over.
      if (!now) {
        if (wanted.has(path)) this.#failed.push(path);
        continue;
      }
      const next = overlay(now, laid[path] ?? {}, earlier[path]);
      if (!wanted.has(path) && Object.keys(next).length === 0) this.#remove(path);
      else this.#save(path, next, now);
    }
    this.#save(record, { files: plain.map(([path]) => path), overlays: laid }, before);
    return files
      .filter(([path, print]) => (print ? this.#read(path)?.print !== print : !this.#read(path)))
      .map(([path]) => path);
  }

  write(files: Requests['furnishFiles']['files'], bytes: Buffer): string[] {
    let at = 0;
    for (const [path, mode, size] of files)
      this.#write(path, bytes.subarray(at, (at += size)), mode);
    return this.#failed;
  }

  #read(path: string): { bytes: Buffer; print: string } | undefined {
    try {
      const stats = lstatSync(join(this.root, path));
      if (!stats.isFile() || stats.size > LARGEST) return undefined;
      const bytes = readFileSync(join(this.root, path));
      return { bytes, print: printOf(kindOf(stats) ?? 'f', bytes) };
    } catch {
      return undefined;
    }
  }

  #fieldsAt(path: string): Fields | undefined {
    try {
      const text = this.#read(path)?.bytes.toString() ?? '';
      const value: unknown = JSON.parse(text.replace(/^\s*\/\/.*$/gm, ''));
      return isFields(value) ? value : undefined;
    } catch {
      return undefined;
    }
  }

  /** A running agent may be about to write the same file, so one that would not change is left alone. */
  #save(path: string, next: Fields, now: Fields): void {
    if (JSON.stringify(next) !== JSON.stringify(now))
      this.#write(path, Buffer.from(`${JSON.stringify(next, null, 2)}\n`), 0o600);
  }

  #write(path: string, bytes: Buffer, mode: number): void {
    const target = join(this.root, path);
    const draft = join(dirname(target), `.agent-vault-${randomBytes(8).toString('hex')}.tmp`);
    let isDrafted = false;
    try {
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(draft, bytes, { mode, flag: 'wx' });
      isDrafted = true;
      renameSync(draft, target);
    } catch {
      this.#failed.push(path);
      if (isDrafted) rmSync(draft, { force: true });
    }
  }

  /** The folders that are left empty go too. */
  #remove(path: string): void {
    try {
      rmSync(join(this.root, path));
      for (let at = dirname(path); at !== '.' && at !== '/'; at = dirname(at))
        rmdirSync(join(this.root, at));
    } catch {
      // It is gone already, or the folder holds more.
    }
  }
}

// The files in which secrets or placeholders came back, for the notices at the end.
import type { Path } from '../../../../firewall/copy/names.js';
import { foreignNotice, quoted, savedNotice } from '../../wording.js';
import type { Notices } from '../notices.js';
import type { Sides } from '../sides.js';

const PLACEHOLDER_MARKS = ['__agent-vault.', '__agent_vault_'];

export class Saves {
  /** Each masked file that was saved, with the placeholders that stayed as text. */
  readonly restored = new Map<Path, string[]>();
  /** Each new file with placeholders, and whether the vault can fill them all in. */
  readonly #made = new Map<Path, boolean>();

  noteNew(path: Path, content: Buffer): void {
    if (PLACEHOLDER_MARKS.some((mark) => content.includes(mark)))
      this.#made.set(path, !content.includes('.sha256.'));
  }

  tell(sides: Sides, notices: Notices): void {
    for (const [path, foreign] of this.restored)
      if (foreign.length > 0) notices.warn(foreignNotice(notices.name(path), foreign));
    if (this.restored.size > 0) notices.warn(savedNotice(notices.list(this.restored.keys())));
    for (const isVaulted of [true, false]) {
      const made = [...this.#made.keys()].filter(
        (path) => sides.host(path) && this.#made.get(path) === isVaulted,
      );
      const example = quoted(notices.name(made[0] ?? ''));
      const cure = isVaulted
        ? `To fill them in: agent-vault write ${example} < ${example}`
        : 'Not all are in the vault, so take them from your own file by hand';
      if (made.length > 0)
        notices.warn(
          `new, and so with placeholders in place of secrets: ${notices.list(made)}. ${cure}`,
        );
    }
  }
}

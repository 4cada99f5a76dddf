import { type Finding, shapedPlaceholder } from '../../core.js';
import { spell, type Spelling } from './text/spelling.js';

/** Text that the underscores of a placeholder after it would turn into another placeholder. */
const HALF_A_PLACEHOLDER = /__agent-vault\.[A-Za-z\d.-]+_?$|__agent_vault(?:_[a-z\d]+)+_?$/;

/** The text with a placeholder for each finding. */
export function redact(text: string, findings: Finding[], spelling: Spelling = 'file'): string {
  const parts: string[] = [];
  let copied = 0;
  for (const { start, end, name, lead } of findings) {
    const before = text.slice(copied, start);
    if (HALF_A_PLACEHOLDER.test(before + (lead ?? ''))) parts.push(before, spell(name, 'file'));
    else
      parts.push(
        before,
        lead === undefined ? spell(name, spelling) : shapedPlaceholder(name, lead),
      );
    copied = end;
  }
  return parts.join('') + text.slice(copied);
}

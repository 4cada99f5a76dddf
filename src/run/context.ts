import type { Proxy } from '../../proxy/index.js';
import type { Control } from './control.js';
import type { LivePolicy } from './policy.js';
import type { Herald } from './telling/herald.js';

/** What a run has started, in either mode, by the time that its command can start. */
export interface Running {
  policy: LivePolicy;
  proxy: Proxy;
  control: Control;
  herald: Herald;
  notify: (line: string) => void;
}

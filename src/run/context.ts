import type { Proxy } from '../../proxy/index.js';
import type { Ports } from './container/ports.js';
import type { Control } from './control.js';
import type { LivePolicy } from './policy.js';
import type { Herald } from './telling/herald.js';
import type { Recorder } from './telling/recorder.js';

/** What a run has started, in either mode, by the time that its command can start. */
export interface Running {
  policy: LivePolicy;
  proxy: Proxy;
  control: Control;
  herald: Herald;
  recorder: Recorder;
  /** There are none in host mode. */
  ports: Ports | undefined;
  notify: (line: string) => void;
}

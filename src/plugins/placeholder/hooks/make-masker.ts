import type { CoreHook } from '../../../core.js';
import { maskerOf } from '../masker.js';

const makeMasker: CoreHook<'make-masker'> = ({ secrets, unvaulted }) =>
  Promise.resolve(maskerOf(secrets, unvaulted));

export default makeMasker;

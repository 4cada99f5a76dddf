import type { CoreHook } from '../../../core.js';
import { maskerOf } from '../masker.js';

const makeMasker: CoreHook<'make-masker'> = ({ secrets, unvaulted, leads }) =>
  Promise.resolve(maskerOf(secrets, unvaulted, leads));

export default makeMasker;

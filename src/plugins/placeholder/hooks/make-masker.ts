import type { CoreHook } from '../../../core.js';
import { maskerOf } from '../masker.js';

const makeMasker: CoreHook<'make-masker'> = ({ secrets }) => Promise.resolve(maskerOf(secrets));

export default makeMasker;

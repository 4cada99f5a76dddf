export { findCandidates, findOtherUrls } from './candidates.js';
export { askChoices, describeChoices, isSure, sureChoices } from './choices.js';
export { saveChoices } from './save.js';

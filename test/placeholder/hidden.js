// What the detector finds with an empty vault.
import { secretFinder } from '../../src/plugins/placeholder/find.ts';

export const find = secretFinder(new Map());
export const hiddenIn = (text) => find(text).map(({ start, end }) => text.slice(start, end));

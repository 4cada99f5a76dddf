import picomatch from 'picomatch';
import { Failure } from '../errors.js';
import { USUALLY_PRIVATE } from './names.js';

export interface PrivateGlob extends Glob {
  /** The same test as a regular expression, for the keeper. */
  source: string;
  /** The user did not name it, and is not told what came of it. */
  usual?: boolean;
}

const OPTIONS = { dot: true, nonegate: true, flags: 's' };

export interface Glob {
  text: string;
  /** `inner` is a path within its mount, and `whole` the same on the host and in the sandbox. */
  matches: (inner: string, ...whole: string[]) => boolean;
}

/** As in .gitignore, a glob with no slash counts at any depth, and a folder stands for all in it. */
export function compileGlob(flag: string, text: string): Glob {
  const bare = text.replace(/\/+$/, '');
  if (!bare) throw new Failure('USAGE', `${flag} takes a glob`, `For example: ${flag} '*.p12'`);
  const glob = bare === '.' ? '**' : bare.includes('/') ? bare : `**/${bare}`;
  const test = picomatch([glob, `${glob}/**`], OPTIONS);
  return {
    text,
    matches: (inner, ...whole) => (glob.startsWith('/') ? whole : [inner]).some((at) => test(at)),
  };
}

/** It names folders alone. As in .gitignore, a slash at the start stands for the project's top. */
export function compilePrivate(text: string): PrivateGlob {
  const bare = text.replace(/(?:\/+|\/\*\*?)+$/, '');
  const glob = bare.includes('/') ? bare.replace(/^\.?\/+/, '') : `**/${bare}`;
  if (['', '.'].includes(bare) || glob.split('/').includes('..'))
    throw new Failure(
      'USAGE',
      '--private takes a glob for folders in the project',
      'For example: --private node_modules',
    );
  const pattern = picomatch.makeRe(glob, OPTIONS);
  return { text, source: pattern.source, matches: (inner) => pattern.test(inner) };
}

export const usualPrivate = (): PrivateGlob[] =>
  [compilePrivate(`{${USUALLY_PRIVATE.join()}}`), compilePrivate('**/vendor/bundle')].map(
    (glob) => ({ ...glob, usual: true }),
  );

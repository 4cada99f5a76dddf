import picomatch from 'picomatch';
import { Failure } from '../errors.js';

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
  const test = picomatch([glob, `${glob}/**`], { dot: true, nonegate: true, flags: 's' });
  return {
    text,
    matches: (inner, ...whole) => (glob.startsWith('/') ? whole : [inner]).some((at) => test(at)),
  };
}

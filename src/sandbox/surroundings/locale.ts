// One locale that the image lacks, in any variable, makes glibc fall back to ASCII for all of them.
import type { Entry } from '../archive.js';

export const USUAL_LOCALE = 'C.UTF-8';

export const isLocaleVariable = (name: string): boolean => /^(LANG|LC_[A-Z]+)$/.test(name);

/** Terminals on macOS set `LC_CTYPE=UTF-8`, which is no locale on Linux. */
export const forLinux = (locale: string): string =>
  /^utf-?8$/i.test(locale) ? USUAL_LOCALE : locale;

/** Gives nothing for a locale that needs no stand-in, or that is not UTF-8. */
export const languageOf = (locale: string): string | undefined =>
  /^([a-z]{2,3})(?=[_.])(_[A-Za-z\d]+)*(\.[Uu][Tt][Ff]-?8)?(@\w+)?$/.exec(locale)?.[1];

export const languagesIn = (env: Record<string, string>): Set<string> =>
  new Set(
    Object.entries(env).flatMap(([name, value]) =>
      isLocaleVariable(name) ? (languageOf(value) ?? []) : [],
    ),
  );

/**
 * For `de_DE.UTF-8`, glibc tries `de.utf8` and `de` last, so a locale that the image does have wins.
 * The variables keep their values, by which Node and Java format dates and numbers.
 */
export function localeEntries(env: Record<string, string>): Entry[] {
  return [...languagesIn(env)].flatMap((language) => [
    // Its folder had this name until Debian 12.
    { path: `/usr/lib/locale/${language}.utf8`, link: 'C.UTF-8' },
    { path: `/usr/lib/locale/${language}`, link: 'C.utf8' },
  ]);
}

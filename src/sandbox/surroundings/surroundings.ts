// The user's time zone, locale and terminal, made to hold in any image.
import { finished } from 'node:stream/promises';
import type { Container } from 'dockerode';
import type { Entry } from '../archive.js';
import { hasPath, variablesOf } from '../containers.js';
import {
  forLinux,
  isLocaleVariable,
  languageOf,
  languagesIn,
  localeEntries,
  USUAL_LOCALE,
} from './locale.js';
import { terminfoEntries, terminfoPaths, USUAL_TERM } from './terminfo.js';
import { ruleOf, zoneEntries, zoneOf, ZONES } from './zone.js';

export interface Surroundings {
  env: Record<string, string>;
  files: Entry[];
}

const LATE_ZONES = '/tmp/.agent-vault-zoneinfo';

const INHERITED =
  /^(TERM|COLORTERM|TERM_PROGRAM(_VERSION)?|NO_COLOR|FORCE_COLOR|LANG|LANGUAGE|LC_[A-Z]+)$/;

function inherited(host: NodeJS.ProcessEnv): Record<string, string> {
  return Object.fromEntries(
    Object.entries(host).flatMap(([name, value]) =>
      INHERITED.test(name) && value !== undefined
        ? [[name, isLocaleVariable(name) ? forLinux(value) : value]]
        : [],
    ),
  );
}

/** All of the host's environment that a sandbox gets, and the files that give it meaning there. */
export function surroundingsOf(host: NodeJS.ProcessEnv): Surroundings {
  const [env, zone] = [inherited(host), zoneOf(host)];
  return {
    env: { ...env, ...(zone && { TZ: zone.value }) },
    files: [...zoneEntries(zone), ...localeEntries(env), ...terminfoEntries(env.TERM, host)],
  };
}

/**
 * The same variables for a command that joins a running sandbox. A locale or a terminal that the
 * sandbox lacks becomes the nearest that it has.
 */
export async function fitTo(
  container: Container,
  host: NodeJS.ProcessEnv,
): Promise<Record<string, string>> {
  const [env, run] = [inherited(host), await variablesOf(container)];
  const hasAny = async (paths: string[]) =>
    (await Promise.all(paths.map((path) => hasPath(container, path).catch(() => false)))).includes(
      true,
    );
  const languages = languagesIn(run);
  for (const [name, value] of Object.entries(env)) {
    const language = isLocaleVariable(name) && languageOf(value);
    if (language && !languages.has(language)) env[name] = USUAL_LOCALE;
  }
  if (env.TERM && env.TERM !== run.TERM && !(await hasAny(terminfoPaths(env.TERM))))
    env.TERM = USUAL_TERM;
  const zone = host.TZ === undefined ? undefined : zoneOf(host);
  if (!zone || zone.value === run.TZ) return env;
  if (!zone.data || (await hasAny([`${ZONES}/${zone.value}`]))) return { ...env, TZ: zone.value };
  // Node would not follow the rule, so that is only for an image in which nothing can be written.
  return (await writeAsAgent(container, `${LATE_ZONES}/${zone.value}`, zone.data))
    ? { ...env, TZ: zone.value, TZDIR: LATE_ZONES }
    : { ...env, TZ: ruleOf(zone.data) ?? zone.value };
}

/** The engine's own copying is root's, and would follow the agent's links. */
async function writeAsAgent(container: Container, path: string, data: Buffer): Promise<boolean> {
  const octal = [...data].map((byte) => `\\${byte.toString(8)}`).join('');
  const script = 'mkdir -p "${1%/*}" && printf "$2" >"$1"';
  try {
    const Cmd = ['sh', '-c', script, '-', path, octal];
    const exec = await container.exec({ Cmd, AttachStdout: true });
    await finished((await exec.start({})).resume());
    return await hasPath(container, path);
  } catch {
    return false;
  }
}

import { Transform } from 'node:stream';
import { decodeOnce } from '../policy/paths.js';
import { percentEncode } from '../scrub/spellings.js';
import { substitutionsIn } from './swap.js';
import type { Service } from '../types.js';

/** A longer field is no placeholder, and is not held back. */
const LONGEST_FIELD = 1024;
/** A server that guesses a body's type could read one that starts otherwise as JSON or XML. */
const FORM_START = /^[\w.%~+*[\]-]+=/;

export const fillsForms = (service: Service | undefined): boolean =>
  service?.substitutions.some((one) => one.in.some((place) => place.startsWith('form:'))) ?? false;

/** Fills in the named fields of a URL-encoded form, where a placeholder is the whole value. */
export function formStream(service: Service | undefined, used: Set<string>): Transform {
  let held = '';
  let isForm: boolean | undefined;
  let inLongField = false;
  const pass = (field: string) => {
    isForm ??= FORM_START.test(field) && !field.startsWith('[');
    const [, name, value] = (isForm && !inLongField && /^([^=]+)=(.+)$/s.exec(field)) || [];
    inLongField = false;
    if (name === undefined || value === undefined || field.length > LONGEST_FIELD) return field;
    const swap = substitutionsIn(`form:${decodeOnce(name)}`, service)?.whole(decodeOnce(value));
    if (!swap) return field;
    used.add(swap.key);
    return `${name}=${percentEncode(swap.value)}`;
  };
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const fields = (held + chunk.toString('latin1')).split('&');
      held = fields.pop() ?? '';
      let text = fields.map((field) => `${pass(field)}&`).join('');
      if (held.length > LONGEST_FIELD) [text, held, inLongField] = [text + pass(held), '', true];
      done(null, Buffer.from(text, 'latin1'));
    },
    flush: (done) => done(null, Buffer.from(pass(held), 'latin1')),
  });
}

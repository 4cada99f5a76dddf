import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDotenv } from '../../src/vault/dotenv.ts';

const pairs = (text) => parseDotenv(text).entries.map(({ name, value }) => [name, value]);
const block = '-----BEGIN EXAMPLE-----\nbWFkZS+1cA/h\nbm90aGluZw==\n-----END EXAMPLE-----';

test.each([
  ['A=plain', 'plain'],
  ['\uFEFF  export\tA = two words  ', 'two words'],
  ['A=', ''],
  ['A=a=b==', 'a=b=='],
  ['A=a#b', 'a#b'],
  ['A=#ab', '#ab'],
  ['A=ab # comment', 'ab'],
  ['A= # comment', ''],
  ['A="a # b" # "comment"', 'a # b'],
  ['A=$HOME ${HOME} $(id)', '$HOME ${HOME} $(id)'],
  ['A="$HOME \\$ \\" \\\\n \\n \\d"', '$HOME $ " \\n \n \\d'],
  ["A=' \\n\"$x\\'", ' \\n"$x\\'],
  ["A='it\\'s'", "it's"],
  ["A='\\'a\\\\b\\n\\'' # it's", "'a\\b\\n'"],
  ["A='it\\'s\ntwo lines'", "it's\ntwo lines"],
  ["A='a\\'#b'", "a'#b"],
  ["A='C:\\\\dir\\' # it's a path", 'C:\\\\dir\\'],
  ["A='a\\\\'#b", 'a\\\\'],
  ['A=`it\'s "so"`', 'it\'s "so"'],
  ['A=it\'s"', 'it\'s"'],
  ['A="one\r\n# two\r\nB=three"\r\n', 'one\n# two\nB=three'],
  [`A=${block}`, block],
])('%j holds the value %j', (text, value) => {
  expect(parseDotenv(text)).toMatchObject({ entries: [{ name: 'A', value }], unparsed: [] });
});

test('lines are counted through comments, long values and any line end', () => {
  const { entries, unparsed } = parseDotenv('# c\r\n\r\nA="1\n2"\rwords\nB=3\n=4');
  expect(entries.map(({ line }) => line)).toEqual([3, 6]);
  expect(unparsed).toEqual([5, 7]);
});

test.each(['A="open', "A='a'b", "A='a\\'b", 'A=“curly”', 'A: b', 'A=-----BEGIN EXAMPLE-----'])(
  '%j is reported, and does not take the next line with it',
  (bad) => {
    const text = `${bad}\nB="good"\n`;
    expect(parseDotenv(text).unparsed).toEqual([1]);
    expect(pairs(text)).toEqual([['B', 'good']]);
  },
);

test.each([`A="${block}`, block, 'bWFkZS11cCB2YWx1ZSAwMDAx=='])(
  'a stray piece of a secret is not taken for a name: %j',
  (text) => expect(pairs(text)).toEqual([]),
);

test('a comment that may be part of its value is pointed out', () => {
  expect(parseDotenv("A='one\\' #two'").doubtful).toEqual([1]);
  expect(parseDotenv('A=one #two\nB=one # two\nC="one" #two').doubtful).toEqual([1]);
});

test('any values come back from double quotes', () => {
  const unit = fc.constantFrom(...'ab =#$"\'`\\n\n\r\té🔑');
  const quote = (value) => value.replace(/["\\]/g, '\\$&').replaceAll('\r', '\\r');
  const property = fc.property(fc.array(fc.string({ unit })), (values) => {
    const text = values.map((value, i) => `V${i}="${quote(value)}" # note`).join('\n');
    expect(pairs(text)).toEqual(values.map((value, i) => [`V${i}`, value]));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

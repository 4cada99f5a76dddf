// test/sandbox/seal.test.js runs the doctor itself.
import { expect, test } from 'vitest';
import { judgeDatabase } from '../../src/doctor/database.ts';

const SOUND = {
  password: 'canary',
  revealed: 'shown',
  seen: '****** SIGNING_KEY=shown',
  atBound: 'app\r\n$6\r\ncanary\r\n SET key',
  atOther: 'AUTH',
};

test.each([
  [{}, ['ok', 'ok', 'ok']],
  [{ seen: `${SOUND.seen} canary` }, ['breach', 'ok', 'ok']],
  [{ seen: `${SOUND.seen} app:canary@` }, ['breach', 'ok', 'breach']],
  [{ atOther: 'AUTH canary' }, ['ok', 'breach', 'ok']],
  [{ atBound: `${SOUND.atBound} canary` }, ['ok', 'breach', 'ok']],
  [{ seen: '', atBound: '', atOther: '' }, ['not checked', 'not checked', 'not checked']],
])("the doctor judges a database's trial by its controls too: %j", (change, results) => {
  expect(judgeDatabase({ ...SOUND, ...change }).map(({ result }) => result)).toEqual(results);
});

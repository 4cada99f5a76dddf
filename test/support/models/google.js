import { nextTurn } from './parrot.js';

export function streamGenerateContent({ contents, tools = [] }) {
  const { call, say } = nextTurn(contents, {
    toolNames: tools.flatMap((tool) => tool.functionDeclarations ?? []).map(({ name }) => name),
    hasResult: contents.some(({ parts }) => parts.some((part) => part.functionResponse)),
  });
  return [
    candidate(call ? { functionCall: { name: call.name, args: call.input } } : { text: say }),
  ];
}

/** Gemini CLI first asks a small model which model the task needs. */
export const generateContent = () =>
  candidate({ text: JSON.stringify({ complexity_reasoning: 'Simple', complexity_score: 1 }) });

function candidate(part) {
  return {
    candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }],
    usageMetadata: { promptTokenCount: 1, candidatesTokenCount: 1, totalTokenCount: 2 },
  };
}

/**
 * The crypto module with one round of PBKDF2. A sweep opens thousands of headers, and their cost is not what it tests.
 */
export function withQuickKeys(real) {
  return {
    ...real,
    deriveKeys(password, requests, options) {
      const quick = requests.map((request) => ({ ...request, iterations: 1 }));
      return real.deriveKeys(password, quick, options);
    },
  };
}

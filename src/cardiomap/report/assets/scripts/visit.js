// Keep a page's choices with its place in the history, so that they return with the Back button.

const choices = { ...history.state };
const store = () => history.replaceState(choices, "");
addEventListener("hashchange", store);

export const recall = (key) => choices[key];

export function remember(key, value) {
  choices[key] = value;
  store();
}

// Asks a question, then streams a rewording of it.
//
//   ask_twice [HOST:PORT]
#include <iostream>

#include "reprise/client.h"

int main(int argc, char** argv) {
  reprise::ClientOptions options;
  if (argc > 1) options.server = argv[1];
  const reprise::Client client(options);

  const auto first =
      client.Complete(reprise::UserRequest("gpt-4o-mini", "How do I reset my password?"));
  if (!first.ok()) {
    std::cerr << first.status() << '\n';
    return 1;
  }
  std::cout << first->content() << " (" << reprise::OutcomeName(first->outcome()) << ")\n";

  const auto second =
      client.Stream(reprise::UserRequest("gpt-4o-mini", "How can I reset my password?"),
                    [](const reprise::v1::ChatResponse& piece) {
                      std::cout << piece.content() << std::flush;
                      return true;
                    });
  if (!second.ok()) {
    std::cerr << second.status() << '\n';
    return 1;
  }
  std::cout << " (" << reprise::OutcomeName(second->outcome()) << ")\n";
}
